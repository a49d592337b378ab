"""After a loss: what has really become of one user's orders, by the exchange's own reports."""

from collections.abc import Callable
from dataclasses import dataclass, field

from arca.services.gateway.router_session import Line


@dataclass
class Fate:
    """One order through all its replaces."""

    id: str
    order_id: int = 0
    price: str | None = None
    qty: int = 0
    filled: int = 0
    leaves: int = 0
    ts: int = 0  # of its last report
    accepted: Line = field(default_factory=dict)  # its first report, if that is still kept
    fills: list[Line] = field(default_factory=list)
    busts: list[Line] = field(default_factory=list)


class Review:
    """Asks for the user's open orders, and then for the reports up to that moment."""

    def __init__(
        self,
        user: str,
        ids: set[tuple[str, str]],
        ref: str,
        send: Callable[[Line], None],
        all_matter: bool,
    ) -> None:
        """`ids` are the symbol and id of each order that matters. Its questions' refs begin so."""
        self.fates: dict[tuple[str, str], Fate] = {}  # by symbol, and by each id that it has had
        self.seqs: dict[str, int] = {}  # the last reports that the fates reflect
        self.shortened: set[str] = set()  # the symbols whose oldest reports are no longer kept
        self.is_done = False
        self._ids = ids
        self._all_matter = all_matter
        self._ref = ref
        self._user = user
        self._send = send
        self._open_orders: list[Line] = []
        self._taken: dict[str, int] = {}  # the last seq so far, in the symbols still to be read
        self._questions: dict[str, Line] = {}
        self._refused: list[Line] = []
        self._ask({"type": "open_orders", "ref": ref})

    def _ask(self, question: Line) -> None:
        self._questions[question["ref"]] = question
        self._send(question | {"user": self._user})

    def retry(self) -> None:
        while self._refused:
            self._ask(self._refused.pop())

    def hear(self, line: Line) -> None:
        if line.get("seq"):
            self._take_report(line)
        elif (question := self._questions.pop(line.get("ref") or "", None)) is None:
            return
        elif line["type"] == "error":
            self._refused.append(question)
        elif line["type"] == "open_orders":
            self._open_orders, self.seqs = line["orders"], line["seqs"]
            self._taken = {symbol: 0 for symbol, _ in self._ids}
            self._taken |= dict.fromkeys(self.seqs if self._all_matter else (), 0)
            for symbol in list(self._taken):
                self._go_on(symbol)
            self._finish()
        else:
            symbol = question["symbol"]
            if (dropped := line.get("dropped", {}).get(symbol, 0)) > self._taken[symbol]:
                self._taken[symbol] = dropped
                self.shortened.add(symbol)
            self._go_on(symbol)
            self._finish()

    def _go_on(self, symbol: str) -> None:
        if self._taken[symbol] >= self.seqs.get(symbol, 0):
            del self._taken[symbol]
            return
        wanted = {"symbol": symbol, "after": {symbol: self._taken[symbol]}}
        self._ask({"type": "resend", "ref": f"{self._ref} {symbol}"} | wanted)

    def _take_report(self, report: Line) -> None:
        symbol, seq, kind = report["symbol"], report["seq"], report["type"]
        if self._taken.get(symbol) != seq - 1 or seq > self.seqs.get(symbol, 0):
            return
        self._taken[symbol] = seq
        place = (symbol, report["id"])
        fate = self.fates.get(place)
        if kind == "accepted" and (place in self._ids or self._all_matter):
            if fate is None or not fate.leaves or fate.id != report["id"]:
                fate = self.fates[place] = Fate(
                    report["id"], qty=report["qty"], leaves=report["qty"], accepted=report
                )
            fate.order_id, fate.price, fate.ts = report["order_id"], report["price"], report["ts"]
        elif fate is not None and kind == "busted":
            fate.busts.append(report)
        elif fate is not None and kind in ("fill", "reduced", "replaced", "adjusted", "cancelled"):
            fate.leaves, fate.ts = report["leaves"], report["ts"]
            if kind == "fill":
                fate.fills.append(report)
                fate.filled += report["qty"]
            elif kind == "replaced":
                fate.id = report["new_id"]
                self.fates[symbol, fate.id] = fate
                self._ids.add((symbol, fate.id))
            if fate.leaves:
                fate.qty = fate.filled + fate.leaves

    def _finish(self) -> None:
        self.is_done = not self._taken
        for order in self._open_orders if self.is_done else ():
            if (place := (order["symbol"], order["id"])) in self._ids:
                fate = self.fates.setdefault(place, Fate(order["id"]))
                fate.order_id, fate.price = order["order_id"], order["price"]
                fate.filled, fate.leaves = order["filled"], order["leaves"]
                fate.qty = fate.filled + fate.leaves
