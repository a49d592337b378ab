"""The story of an order that was already open where the kept journal begins."""

from arca.engine.book.order import Order
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.book.view import book_event
from arca.engine.market import Market
from arca.engine.rulebook.kinds import TIF_NAMES
from arca.protocol.prices import NO_PRICE
from arca.protocol.reports import Accepted
from arca.research.explain import words
from arca.research.explain.places import find_places
from arca.research.explain.scene import Scene
from arca.research.explain.story import AcceptedStory, Passage


class LateStory(AcceptedStory):
    def __init__(self, market: Market, book: Book, order: Order, scene: Scene) -> None:
        name = (book.symbol, market.now, 0, order.account.user, order.id, order.order_id)
        terms = (order.side_name, order.leaves, unsigned(order.limit), order.kind.name)
        tif = TIF_NAMES[order.tif]
        super().__init__(Accepted(*name, *terms, tif))
        self._filled_before = order.filled
        told = [
            "It arrived before this, on a day that is no longer kept, and is told from here.",
            f"What was left of it: {words.terms(*terms, tif)}.",
        ]
        if modifiers := words.modifiers_text(order.terms):
            told.append(f"Its other terms: {modifiers}.")
        view = book_event(book)
        places = find_places(view, order.order_id)
        self._standing.working = places[0].entry.working_units if places else NO_PRICE
        self._standing.rule = "" if order.entry is None else order.kind.rule
        told += self._standing.look(view, [], scene)
        self.passages.append(Passage(market.now, None, told))

    def _total(self) -> str:
        before = f"It had traded {words.shares(self._filled_before)} before what is kept."
        since = f"Since then it traded {self._traded()}." if self._filled.qty else ""
        return f"{before} {since}".rstrip() if self._filled_before else super()._total()
