"""What the rest of the engine may ask of a kind of order."""

from arca.engine.book.order import Order
from arca.engine.book.state import Book
from arca.engine.matching.cancelling import cancel, cancel_shares
from arca.engine.matching.reporting import Refusal
from arca.engine.matching.resting import enter, move, resize
from arca.engine.matching.taking import could_take, take


class OrderType:
    """What one kind of order does. It has no state: that is all in the order and the book."""

    def refusal(self, book: Book, order: Order) -> Refusal | None:
        """Checks the order against the market, when it first becomes able to trade."""
        return None

    def arrive(self, book: Book, order: Order) -> None:
        """Trades or routes the shares that are taking."""

    def rest(self, book: Book, order: Order) -> None:
        """Gives the taking shares that are left a place in the book, or cancels it."""
        raise NotImplementedError

    def reprice(self, book: Book, order: Order) -> None:
        """Prices a resting order again, as something that its price depends on may have changed."""
        raise NotImplementedError

    def can_take(self, order: Order) -> bool:
        """Whether `take_again` would do anything."""
        return could_take(order, resting_bound(order))

    def take_again(self, book: Book, order: Order) -> None:
        """Trades what it can, now that it has been re-priced."""
        take(book, order, resting_bound(order), False)

    def belongs_away(self, book: Book) -> bool:
        """Whether its place at this time of day is the listing venue."""
        return False


def resting_bound(order: Order) -> int:
    entry = order.entry
    assert entry is not None
    return min(entry.price, order.side.away_offer)


def place(book: Book, order: Order, working: int, display: int, rule: str) -> None:
    """Rests the order at these prices. Returned shares join a part that is resting already."""
    if working == 0 or display == 0:  # a tick below the lowest price there is
        cancel(book, order, "no_price", rule)
    elif order.entry is None:
        enter(book, order, working, display, rule)
    else:
        if order.taking_qty:
            resize(book, order)
        move(book, order, working, display, rule)


def cancel_rest(book: Book, order: Order, reason: str, rule: str) -> None:
    cancel_shares(book, order, order.taking_qty, reason, rule)
