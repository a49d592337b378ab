"""Counts trades and reproduced executions from a running exchange's answers."""

from typing import Any

from arca.protocol.errors import ArcaError

Answer = dict[str, Any]


class LiveCounts:
    """The running exchange's side of a `ReplayResult`.

    `expected` has, by symbol and arriving order, the resting order, price and size.
    """

    def __init__(self) -> None:
        self.expected: dict[tuple[str, str], tuple[str, str, int]] = {}
        self.reproduced = self.trades = self.volume = self.refused = self.beyond_bands = 0
        self.refusal = ""
        self._last_fills: dict[str, Answer] = {}

    def take(self, answer: Answer) -> None:
        type = answer["type"]
        if type == "error" or (type == "rejected" and not answer["seq"]):
            raise ArcaError(f"The running exchange stopped the replay: {answer['text']}")
        if type == "fill":
            self._fill(answer)
        elif type == "rejected" and answer["request"] == "order":
            self.refused += 1
            self.refusal = self.refusal or answer["text"]
        elif type == "cancelled" and answer["reason"] == "band":
            self.beyond_bands += 1
        if type in ("rejected", "cancelled"):
            self.expected.pop((answer["symbol"], answer["id"]), None)

    def _fill(self, fill: Answer) -> None:
        """Counts a trade at its first fill, and checks it at its second, which comes next."""
        other = self._last_fills.get(fill["symbol"])
        self._last_fills[fill["symbol"]] = fill
        if other is None or fill["trade_id"] is None or other["trade_id"] != fill["trade_id"]:
            self.trades += 1
            self.volume += fill["qty"]
            return
        for arriving, resting in ((fill, other), (other, fill)):
            wanted = self.expected.pop((fill["symbol"], arriving["id"]), None)
            self.reproduced += wanted == (resting["id"], resting["price"], resting["qty"])
