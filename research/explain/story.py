"""One order's life, a passage for each input that changed something for it."""

from dataclasses import dataclass

from arca.engine.market import Market
from arca.protocol import reports
from arca.protocol.commands import NewOrder, ShowBook
from arca.protocol.events import Book, Event
from arca.protocol.prices import NO_PRICE, price_text
from arca.protocol.public import Pbbo, Status
from arca.research.explain import reasons, words
from arca.research.explain.causes import cause
from arca.research.explain.history import Step
from arca.research.explain.places import Place, find_places, place_text
from arca.research.explain.scene import Scene
from arca.research.explain.sentences import report_text
from arca.research.report.timeline import Traded

_STOPPED = ("halted", "paused")


@dataclass
class Passage:
    ts: int
    line: int | None
    sentences: list[str]


class Story:
    """`order` is None for an order that was rejected."""

    def __init__(self, symbol: str, user: str, id: str, order: reports.Accepted | None) -> None:
        self.symbol, self.user, self.id = symbol, user, id
        self.order = order
        self.passages: list[Passage] = []
        self.leaves = order.qty if order else 0
        self.limit = order.price_units if order else NO_PRICE
        self._filled = Traded()
        self._end = "It was rejected"
        self._rule = ""
        self._working = NO_PRICE
        self._places: list[Place] = []
        self._wait = ""
        self._unstable = False

    def follow(self, step: Step, events: list[Event], scene: Scene) -> None:
        """`events` are the step's events in this order's symbol."""
        own = [event for event in events if self._owns(event)]
        if not own and not (self.leaves and self._may_matter(events, scene)):
            sentences = []
        else:
            sentences = self._tell(own, events, scene, _book(step.market, self.symbol))
        sentences += self._stability(step.market)
        halted = (scene.state in _STOPPED) != (scene.state_before in _STOPPED)
        if sentences or (halted and self.leaves):
            self.passages.append(
                Passage(step.ts, step.line, self._opening(step, scene) + sentences)
            )

    def summary(self) -> str:
        filled = self._filled
        got = "Nothing was filled."
        if filled.qty:
            mean = "" if filled.count == 1 else f"in {filled.count:,} fills, at an average of "
            price = f"{mean or 'at '}{price_text(filled.price)}"
            got = f"In all it traded {words.shares(filled.qty)} {price}."
        if self.leaves:
            return f"{got} It is still open, for {words.shares(self.leaves)}."
        return f"{got} {self._end}." if self._end else got

    def _owns(self, event: Event) -> bool:
        return isinstance(event, reports.Report) and (event.user, event.id) == (self.user, self.id)

    def _may_matter(self, events: list[Event], scene: Scene) -> bool:
        """Looking at the whole book is slow, so it is done only when the order may have moved."""
        ahead = {(other.user, other.id) for place in self._places for other in place.ahead}
        return any(
            isinstance(event, Status)
            or (isinstance(event, Pbbo) and scene.pbbo != scene.pbbo_before)
            or (isinstance(event, reports.Priced) and event.working_units == self._working)
            or (isinstance(event, reports.Report) and (event.user, event.id) in ahead)
            for event in events
        )

    def _opening(self, step: Step, scene: Scene) -> list[str]:
        command, order = step.command, self.order
        if self.passages:
            return [cause(command, scene, self.user, self.id)]
        if isinstance(command, NewOrder) and (command.user, command.id) == (self.user, self.id):
            sent = (command.side, command.qty, command.price, order.kind if order else command.kind)
            told = [f"It arrived: {words.terms(*sent, command.tif)}."]
            if modifiers := words.modifiers_text(command.modifiers):
                told.append(f"Its other terms: {modifiers}.")
            return [*told, f"The PBBO was {words.quote_text(*scene.pbbo_before)}."]
        told = [cause(command, scene, self.user, self.id)]
        if order:
            what = words.terms(order.side, order.qty, order.price_units, order.kind, order.tif)
            told.append(f"It entered as the replacement: {what}.")
        return told

    def _tell(self, own: list[Event], events: list[Event], scene: Scene, book: Book) -> list[str]:
        sentences: list[str] = []
        last_priced = next((e for e in reversed(own) if isinstance(e, reports.Priced)), None)
        for report in own:
            sentences += report_text(report, events, first=not self._rule)
            if self.order and isinstance(report, reports.Fill):
                sentences += reasons.discretion(self.order, self._working, report, scene)
            elif self.order and last_priced and report is last_priced:
                sentences += reasons.price(self.order, self.limit, last_priced, scene, book)
            self._count(report)
        if self.order and self.leaves:
            sentences += self._standing(self.order, scene, book, repriced=last_priced is not None)
        return sentences

    def _count(self, report: Event) -> None:
        self.leaves = getattr(report, "leaves", self.leaves)
        if isinstance(report, reports.Priced):
            self._rule, self._working = report.rule, report.working_units
        elif isinstance(report, reports.Fill):
            self._filled.add(report.qty, report.price_units)
            self._end = "That was all of it"
        elif isinstance(report, reports.Adjusted):
            self.limit = report.price_units
        elif isinstance(report, reports.Cancelled):
            self._end = "The rest was cancelled" if self._filled.qty else "It was cancelled"
        elif isinstance(report, reports.Replaced):
            self.leaves, self._end = 0, f"It went on as order {report.new_id}"

    def _standing(
        self, order: reports.Accepted, scene: Scene, book: Book, repriced: bool
    ) -> list[str]:
        """What only the book shows: a hidden peg's later prices, waiting, and the queue."""
        before, self._places = self._places, find_places(book, order.order_id)
        waits = not self._places and any(e.order_id == order.order_id for e in book.waiting)
        wait = reasons.wait(order, self.limit, scene) if waits else ""
        sentences = [wait] if wait and wait != self._wait else []
        self._wait = wait
        if not self._places:
            self._working = NO_PRICE
            return sentences
        working = self._places[0].entry.working_units
        if working != self._working:
            self._working = working
            sentences.append(reasons.move(order, self.limit, working, self._rule))
        if repriced or [p.rank() for p in before] != [p.rank() for p in self._places]:
            sentences += [place_text(place, len(self._places) > 1) for place in self._places]
        return sentences

    def _stability(self, market: Market) -> list[str]:
        if not self.order or self.order.kind != "discretionary_peg" or not self.leaves:
            return []
        side = words.side_of(self.order.side)
        found = market.unstable_side(self.symbol)
        was, self._unstable = self._unstable, bool(found) and words.side_of(found) == side
        return [] if was == self._unstable else [reasons.stability(side, self._unstable)]


def _book(market: Market, symbol: str) -> Book:
    """An order for a symbol that is not listed is rejected, and meets no book."""
    if market.lists(symbol):
        for event in market.apply(ShowBook(symbol), market.now):
            if isinstance(event, Book):
                return event
    return Book(symbol, market.now, 0, "closed", [], [], [])
