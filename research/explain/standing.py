"""What no report tells of an open order: a hidden peg's later prices, waiting, and the queue."""

from arca.engine.market import Market
from arca.protocol import states
from arca.protocol.events import Book, BookEntry, Event
from arca.protocol.prices import NO_PRICE
from arca.protocol.public import Status
from arca.protocol.reports import Accepted, Fill, Priced, Report
from arca.research.explain import reasons, short_sales
from arca.research.explain.places import Place, find_places, place_text
from arca.research.explain.scene import Scene
from arca.research.explain.words import side_of


class Standing:
    """Watches an open order in the book. Each method tells what changed since its last call."""

    def __init__(self, order: Accepted) -> None:
        self.limit = order.price_units
        self.working = NO_PRICE
        self.rule = ""
        self._order = order
        self._side = side_of(order.side)
        self._places: list[Place] = []
        self._locked: list[BookEntry] = []
        self._wait = ""
        self._reached = False
        self._unstable = False

    def may_have_changed(self, events: list[Event], scene: Scene) -> bool:
        """Whether the order may have moved. Only then is the whole book, which is slow, read."""
        if scene.pbbo != scene.pbbo_before or self._reached != self._is_reached(scene):
            return True
        ahead = [other for place in self._places for other in place.ahead]
        watched = {(other.user, other.id) for other in ahead + self._locked}
        return any(
            isinstance(event, Status)
            or (isinstance(event, Priced) and event.working_units == self.working)
            or (isinstance(event, Report) and (event.user, event.id) in watched)
            for event in events
        )

    def look(self, book: Book, own: list[Report], scene: Scene) -> list[str]:
        """Tells what the book shows beyond `own`, the order's reports from the same input."""
        before, self._places = self._places, find_places(book, self._order.order_id)
        repriced = any(isinstance(report, Priced) for report in own)
        sentences = self._waiting(book, scene) + self._price(scene) + self._ground(scene, repriced)
        sentences += self._lock(book)
        in_parts = len(self._places) > 1
        refilled = len(before) > 1 and any(isinstance(report, Fill) for report in own)
        if repriced or refilled or [p.rank() for p in before] != [p.rank() for p in self._places]:
            sentences += [place_text(place, in_parts) for place in self._places]
        if (
            self._places
            and scene.state in states.STOPPED
            and scene.state_before not in states.STOPPED
        ):
            sentences.append("It kept its place, but could not trade.")
        return sentences

    def stability(self, market: Market) -> list[str]:
        if self._order.kind != "discretionary_peg":
            return []
        found = market.unstable_side(self._order.symbol)
        was, self._unstable = self._unstable, bool(found) and side_of(found) == self._side
        return [] if was == self._unstable else [reasons.stability(self._side, self._unstable)]

    def _waiting(self, book: Book, scene: Scene) -> list[str]:
        waits = any(entry.order_id == self._order.order_id for entry in book.waiting)
        was = self._wait
        self._wait = reasons.wait(self._order, scene, live=bool(self.rule)) if waits else ""
        return [self._wait] if self._wait not in ("", was) else []

    def _price(self, scene: Scene) -> list[str]:
        was = self.working
        self.working = self._places[0].entry.working_units if self._places else NO_PRICE
        if self.working in (NO_PRICE, was):
            return []
        return [reasons.move(self._order, self.limit, self.working, self.rule, scene)]

    def _lock(self, book: Book) -> list[str]:
        known = {(entry.order_id, entry.working_units) for entry in self._locked}
        contra = book.asks if self._side.sign > 0 else book.bids
        self._locked = [entry for entry in contra if entry.working_units == self.working]
        new = [each for each in self._locked if (each.order_id, each.working_units) not in known]
        return [reasons.lock(self._order, new)] if new else []

    def _ground(self, scene: Scene, repriced: bool) -> list[str]:
        was, self._reached = self._reached, self._is_reached(scene)
        if self._reached <= was or repriced:
            return []
        return [reasons.ground(self._side, scene), *short_sales.stands(self._order, scene)]

    def _is_reached(self, scene: Scene) -> bool:
        display = max((place.entry.display_units for place in self._places), default=NO_PRICE)
        return scene.state in states.SESSIONS and reasons.is_reached(self._side, display, scene)
