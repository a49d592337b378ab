"""What `arca replay` prints."""

from collections.abc import Iterator
from decimal import Decimal

from arca.protocol.times import stamp_text
from arca.research.replay.misses import CAUSES
from arca.research.replay.result import OrderResult, ReplayResult

_MOST_ORDERS_SHOWN = 40
_MOST_SYMBOLS_SHOWN = 5


def summary_lines(result: ReplayResult) -> Iterator[str]:
    many = len(result.symbols) > _MOST_SYMBOLS_SHOWN
    symbols = f"{len(result.symbols):,} symbols" if many else ", ".join(result.symbols)
    yield f"{symbols} from {', '.join(result.formats)}"
    yield f"{stamp_text(result.start)[:19]} to {stamp_text(result.end)[:19]}, New York time"
    yield f"{result.messages:>12,} messages"
    if result.executions:
        yield f"{result.executions:>12,} executions of displayed orders"
        share = result.reproduced * 10_000 // result.executions / 100
        yield f"{result.reproduced:>12,} reproduced ({share:g}%): same order, price and size"
    if result.misses:
        yield f"{sum(result.misses.values()):>12,} missed, by likely cause:"
        yield from (f"{count:>16,} {CAUSES[cause]}" for cause, count in result.misses.items())
    if result.apart:
        yield f"{result.apart:>12,} executions counted apart: in an auction, or at another price"
    if result.stale:
        yield f"{result.stale:>12,} orders removed, which must have left unrecorded"
    yield f"{result.trades:>12,} trades here, of {result.volume:,} shares"
    orders = result.orders
    if orders:
        filled, ordered = sum(each.filled for each in orders), sum(each.qty for each in orders)
        yield from ("", f"Your orders: {filled:,} of {ordered:,} shares filled")
        yield from map(_order_line, orders[:_MOST_ORDERS_SHOWN])
    if len(orders) > _MOST_ORDERS_SHOWN:
        yield f"  and {len(orders) - _MOST_ORDERS_SHOWN:,} more: see --json or --report"
    if orders:
        yield from ("", *_money(result))
    if result.notes:
        yield from ("", *result.notes)


def _money(result: ReplayResult) -> Iterator[str]:
    held = [f"{shares:,} {symbol}" for symbol, shares in result.positions.items() if shares]
    more = len(held) - _MOST_SYMBOLS_SHOWN
    listed = ", ".join(held[:_MOST_SYMBOLS_SHOWN]) + (f" and {more:,} more" if more > 0 else "")
    yield f"Position: {listed or 'none'}"
    yield f"Fees:     {_dollars(result.fees)}"
    yield f"P&L:      {_dollars(result.pnl)}, net of fees and marked at the last midpoint"
    yield f"Drift:    in {result.drift:.2%} of the time, others' best prices are not as recorded"


def _dollars(amount: Decimal) -> str:
    return f"{'-' if amount < 0 else ''}${abs(amount):,}"


def _order_line(order: OrderResult) -> str:
    name = f"  {order.symbol} {order.user}/{order.id}:"
    if order.status == "rejected":
        return f"{name} rejected: {order.reason}"
    limit = f" at {order.price}" if order.price else ""
    fills = f"{order.filled:,} filled at {order.average_price}" if order.filled else "no fill"
    why = f" ({order.reason.replace('_', ' ')})" if order.reason else ""
    end = "" if order.status == "filled" else f", {order.status}{why}"
    return f"{name} {order.side} {order.qty:,}{limit}, {fills}{end}"
