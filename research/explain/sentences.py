"""Each report of an order, as a sentence."""

from arca.protocol import reports
from arca.protocol.events import Event
from arca.protocol.prices import price_text
from arca.protocol.public import Trade
from arca.research.explain.words import AUCTIONS, cited, order_name, shares, side_of

_CANCELLED_BECAUSE = {
    "requested": "as asked",
    "operator": "by the operator",
    "disconnect": "as its owner's connection was lost",
    "ioc": "as it could not trade more at once",
    "now": "as it could not trade or route more at once",
    "band": "as it was priced through a band",
    "halt": "because of the halt",
    "min_qty": "as less than its minimum size was left",
    "reverse_split": "because of the reverse split",
    "no_price": "as no valid price was left for it",
    "auction_over": "as its auction was over",
    "expired": "as its time was up",
    "no_far_side": "as nobody quoted the other side",
    "no_near_side": "as there was no quote to peg to",
    "outside_quote": "as its price was not inside the quote",
    "would_lock": "as it would have locked or crossed another market",
    "would_trade": "as it would have traded on arrival",
    "price_protection": "as its limit was too far through the protected quote",
    "unsound_pbbo": "as the PBBO was one-sided, locked or crossed",
    "short_sale_test": "as the short sale price test barred its price",
    "self_trade": "so that its owner would not be on both sides of a trade",
}
_PENDING_FOR = {"auction": "the auction", "routed": "routed shares to come back"}


def report_text(report: Event, events: list[Event], first: bool) -> list[str]:
    """The sentences that tell one report.

    `events` are all those of the same input. `first` says that the order has had no price.
    """
    match report:
        case reports.Priced():
            return [_priced(report, first)]
        case reports.Fill():
            return [cited(f"{_fill(report, events)}{_left(report.leaves)}.", report.rule)]
        case reports.Busted():
            lot = f"{shares(report.qty)} at {price_text(report.price_units)}"
            told = f"Its fill of {lot} no longer counted, and those shares did not return to it."
            return [cited(told, report.rule)]
        case reports.Routed():
            price = price_text(report.price_units) if report.price_units else "the market"
            return [f"It routed {shares(report.qty)} to {report.venue} at {price}."]
        case reports.Rejected():
            what = report.request.replace("_", " ")
            return [f"The {what} was rejected.", cited(report.text, report.rule)]
        case reports.Pending():
            awaited = _PENDING_FOR.get(report.reason, report.reason)
            return [cited(f"The {report.request} had to wait for {awaited}.", report.rule)]
        case reports.Reduced():
            return [f"It was reduced to {shares(report.leaves)}."]
        case reports.Replaced():
            return [f"It was replaced by order {report.new_id}, for {shares(report.leaves)}."]
        case reports.Adjusted():
            terms = f"{shares(report.leaves)} with a limit of {price_text(report.price_units)}"
            return [cited(f"It was adjusted to {terms}.", report.rule)]
        case reports.Cancelled():
            what = f"{shares(report.qty)} {'was' if report.qty == 1 else 'were'} cancelled"
            why = _CANCELLED_BECAUSE.get(report.reason, f'for the reason "{report.reason}"')
            return [cited(f"{what}, {why}{_left(report.leaves)}.", report.rule)]
    return []


def _left(leaves: int) -> str:
    return f", which left {leaves:,}" if leaves else ""


def _priced(report: reports.Priced, first: bool) -> str:
    if not report.working_units:
        return cited("It was given no working price.", report.rule)
    working = price_text(report.working_units)
    if not report.display_units:
        prices = f"work at {working}, unseen"
    elif report.display_units == report.working_units:
        prices = f"work and be displayed at {working}"
    else:
        prices = f"work at {working} and be displayed at {price_text(report.display_units)}"
    verb = "priced" if first else "re-priced"
    return cited(f"It was {verb} to {prices}, with Priority {report.priority}.", report.rule)


def _fill(fill: reports.Fill, events: list[Event]) -> str:
    side = side_of(fill.side)
    lot = f"{shares(fill.qty)} at {price_text(fill.price_units)}"
    if fill.liquidity == "cross":
        return f"It crossed {lot}"
    if fill.liquidity == "routed":
        return f"It {side.traded} {lot} on {fill.venue}"
    if fill.liquidity == "auction":
        prints = (e for e in events if isinstance(e, Trade) and e.trade_id == fill.trade_id)
        auction = next((AUCTIONS.get(trade.kind) for trade in prints), None)
        return f"It {side.traded} {lot} in {auction or 'an auction'}"
    parties = (
        f" {side.party} {order_name(other.user, other.id, fill.user)}"
        for other in events
        if isinstance(other, reports.Fill) and other.trade_id == fill.trade_id and other is not fill
    )
    role = "taker" if fill.liquidity == "removed" else "provider"
    return f"It {side.traded} {lot}{next(parties, '')}, as the {role}"
