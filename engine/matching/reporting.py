"""The reports that an order's owner gets."""

from mypy_extensions import mypyc_attr

from arca.engine.book.order import Order
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.rulebook import citations as cite
from arca.protocol import reports
from arca.protocol.commands import OUR_VENUE, Request


@mypyc_attr(acyclic=True)
class Refusal:
    """Why a request is rejected: a stable code, a sentence, and the rule if one is the cause."""

    def __init__(self, reason: str, text: str, rule: str | None = None) -> None:
        self.reason = reason
        self.text = text
        self.rule = rule


def rejected(book: Book, request: Request, refusal: Refusal) -> None:
    book.context.events.append(
        reports.Rejected(
            book.symbol,
            book.context.now,
            book.account_of(request.user).next_seq(),
            request.user,
            request.id,
            request.type,
            refusal.reason,
            refusal.text,
            refusal.rule,
        )
    )


def accepted(book: Book, order: Order, tif: str) -> None:
    account = order.account
    book.context.events.append(
        reports.Accepted(
            book.symbol,
            book.context.now,
            account.next_seq(),
            account.user,
            order.id,
            order.order_id,
            order.side_name,
            order.filled + order.open,
            unsigned(order.limit),
            order.kind.name,
            tif,
            book.symbol_index,
            order.terms.firm,
        )
    )


def pending(book: Book, request: Request, reason: str, rule: str) -> None:
    account, now = book.account_of(request.user), book.context.now
    book.context.events.append(
        reports.Pending(
            book.symbol,
            now,
            account.next_seq(),
            account.user,
            request.id,
            request.type,
            reason,
            rule,
        )
    )


def priced(book: Book, order: Order, working: int, priority: int, rule: str) -> None:
    account = order.account
    book.context.events.append(
        reports.Priced(
            book.symbol,
            book.context.now,
            account.next_seq(),
            account.user,
            order.id,
            unsigned(working),
            unsigned(order.display),
            priority,
            rule,
        )
    )


def fill(
    book: Book, order: Order, qty: int, price: int, liquidity: str, rule: str | None = None
) -> None:
    """Reports the order's part in the book's latest trade, and keeps it in case of a bust."""
    account = order.account
    report = reports.Fill(
        book.symbol,
        book.context.now,
        account.next_seq(),
        account.user,
        order.id,
        order.side_name,
        qty,
        price,
        order.leaves,
        liquidity,
        book.trade_count,
        OUR_VENUE,
        rule,
    )
    book.context.events.append(report)
    book.tape.fills.append(report)


def away_fill(book: Book, order: Order, qty: int, price: int, venue: str) -> None:
    account = order.account
    book.context.events.append(
        reports.Fill(
            book.symbol,
            book.context.now,
            account.next_seq(),
            account.user,
            order.id,
            order.side_name,
            qty,
            price,
            order.leaves,
            "routed",
            None,
            venue,
        )
    )


def busted(book: Book, fill: reports.Fill, trade_id: int) -> None:
    book.context.events.append(
        reports.Busted(
            book.symbol,
            book.context.now,
            book.account_of(fill.user).next_seq(),
            fill.user,
            fill.id,
            fill.side,
            fill.qty,
            fill.price_units,
            fill.liquidity,
            trade_id,
            cite.BUST,
        )
    )


def routed(book: Book, order: Order, venue: str, qty: int, price: int) -> None:
    account, now = order.account, book.context.now
    book.context.events.append(
        reports.Routed(
            book.symbol, now, account.next_seq(), account.user, order.id, venue, qty, price
        )
    )


def reduced(book: Book, order: Order, qty: int) -> None:
    account, now = order.account, book.context.now
    book.context.events.append(
        reports.Reduced(
            book.symbol, now, account.next_seq(), account.user, order.id, qty, order.leaves
        )
    )


def refilled(book: Book, order: Order, qty: int, depth_seq: int) -> None:
    account, now = order.account, book.context.now
    book.context.events.append(
        reports.Refilled(
            book.symbol, now, account.next_seq(), account.user, order.id, qty, depth_seq
        )
    )


def replaced(book: Book, order: Order, new_id: str, leaves: int) -> None:
    account, now = order.account, book.context.now
    book.context.events.append(
        reports.Replaced(
            book.symbol, now, account.next_seq(), account.user, order.id, new_id, leaves
        )
    )


def adjusted(book: Book, order: Order, rule: str) -> None:
    account, now, price = order.account, book.context.now, unsigned(order.limit)
    book.context.events.append(
        reports.Adjusted(
            book.symbol, now, account.next_seq(), account.user, order.id, price, order.leaves, rule
        )
    )


def cancelled(book: Book, order: Order, qty: int, reason: str, rule: str | None) -> None:
    account = order.account
    book.context.events.append(
        reports.Cancelled(
            book.symbol,
            book.context.now,
            account.next_seq(),
            account.user,
            order.id,
            qty,
            order.leaves,
            reason,
            rule,
        )
    )
