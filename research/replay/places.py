"""Where your orders stand among the recorded ones in the engine's book. Looking changes nothing."""

from arca.engine.book.ranking import ranked
from arca.engine.book.signed import LOW, unsigned
from arca.engine.book.state import Book
from arca.engine.rulebook.percent import WHOLE
from arca.protocol.prices import NO_PRICE, tick_down, tick_up
from arca.research.replay.book import RecordedOrder
from arca.research.replay.users import RECORDED


def has_your_orders(book: Book, price: int = NO_PRICE) -> bool:
    """Whether any is open, or any works at `price`."""
    return any(
        price in (NO_PRICE, unsigned(order.working))
        for user, account in book.accounts.items()
        if user != RECORDED
        for order in account.orders.values()
    )


def working_time(book: Book, order: RecordedOrder) -> int:
    """Of a recorded order that rests at its own price. It is 0 for any other."""
    account = book.accounts.get(RECORDED)
    found = None if account is None else account.orders.get(order.exchange_id)
    entry = None if found is None else found.entry
    return 0 if entry is None or unsigned(entry.price) != order.price else entry.step


def quote_out_of_reach(book: Book, buy: bool, price: int) -> int:
    """The best bid or offer, if price protection would reject an order at `price` against it."""
    side = book.bids if buy else book.asks
    best, limit = side.own_bid(), side.contra.signed(price)
    if best == LOW or limit <= -best or limit * WHOLE < book.context.guideline.beyond(-best):
        return NO_PRICE
    return unsigned(best)


def first_in_line(book: Book, buy: bool, price: int, before: int, shares: int) -> tuple[int, int]:
    """The size and limit of an order for up to `shares` that would meet only orders of yours.

    They are ahead of every recorded order, and either work at a better price than `price`, or are
    displayed there with a working time earlier than `before`.
    """
    side = book.bids if buy else book.asks
    lowest, left, limit = side.signed(price), shares, price
    for entry in ranked(side, lowest):
        order = entry.order
        behind = entry.price == lowest and not (entry.displayed and entry.step < before)
        if behind or order.account.user == RECORDED or not left:
            break
        if not order.kind.last_resort and order.min_qty <= left:
            left -= min(left, entry.qty)
            limit = unsigned(entry.price)
    return shares - left, tick_down(limit) if buy else tick_up(limit)
