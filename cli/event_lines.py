"""Events as lines for a person to read."""

from collections.abc import Callable
from typing import Any

from arca.protocol.events import Event
from arca.protocol.times import clock_text

Fields = dict[str, Any]

_AUCTIONS = {
    "early_open": "Early Open Auction",
    "core_open": "Core Open Auction",
    "halt": "Trading Halt Auction",
    "close": "Closing Auction",
}
_VERBS = {
    "buy": "bought",
    "sell": "sold",
    "sell_short": "sold short",
    "sell_short_exempt": "sold short exempt",
}


def describe(event: Event) -> str:
    """One line, or several for a book: the time, the symbol, the type, and what happened."""
    fields = event.to_dict()
    owner = f"{fields['user']}/{fields['id']}: " if "user" in fields else ""
    rule = f"  [{fields['rule']}]" if fields.get("rule") else ""
    what = _SENTENCES[event.type](fields)
    lines = [f"{clock_text(event.ts)}  {event.symbol:<5} {event.type:<10} {owner}{what}{rule}"]
    if event.type == "book":
        lines += _ladder(fields)
    return "\n".join(map(printable, lines))


def printable(text: str) -> str:
    """Text made safe to print, so that a user's cannot start a line or steer the terminal."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def _lot(qty: int, price: str | None) -> str:
    return f"{qty:,} at {price}" if price else f"{qty:,}"


def _words(code: str) -> str:
    return code.replace("_", " ")


def _accepted(event: Fields) -> str:
    terms = event["kind"] if event["tif"] == "day" else f"{event['kind']}, {event['tif']}"
    return f"{_words(event['side'])} {_lot(event['qty'], event['price'])} ({terms})"


def _priced(event: Fields) -> str:
    works = f"works at {event['working']}" if event["working"] else "has no working price"
    shown = f"displayed at {event['display']}" if event["display"] else "not displayed"
    return f"{works}, {shown}, priority {event['priority']}"


def _fill(event: Fields) -> str:
    how = f"routed to {event['venue']}" if event["liquidity"] == "routed" else event["liquidity"]
    verb = "crossed" if how == "cross" else _VERBS[event["side"]]
    return f"{verb} {_lot(event['qty'], event['price'])} ({how}), {event['leaves']:,} left"


def _cancelled(event: Fields) -> str:
    left = f", {event['leaves']:,} left" if event["leaves"] else ""
    return f"{event['qty']:,} shares ({_words(event['reason'])}){left}"


def _trade(event: Fields) -> str:
    kind = _AUCTIONS.get(event["kind"], event["kind"])
    how = "" if kind == "continuous" else f" ({kind})"
    return f"{_lot(event['qty'], event['price'])}{how}, trade {event['trade_id']}"


def _bust(event: Fields) -> str:
    return f"{_lot(event['qty'], event['price'])}, trade {event['trade_id']}, no longer counts"


def _quote(event: Fields) -> str:
    return ", ".join(
        f"{side} {_lot(event[f'{side}_qty'], event[side])}" if event[side] else f"no {side}"
        for side in ("bid", "ask")
    )


def _depth(event: Fields) -> str:
    shows = f"shows {_lot(event['qty'], event['price'])}" if event["qty"] else "is gone"
    return f"{event['side']} order {event['order_id']} {shows}"


def _bands(event: Fields) -> str:
    if not event["lower"] and not event["upper"]:
        return "none"
    around = f" around {event['reference']}" if event["reference"] else ""
    return f"{event['lower'] or 'none'} to {event['upper'] or 'none'}{around}"


def _status(event: Fields) -> str:
    state, reason, test = event["state"], event["reason"], event["short_sale_test"]
    if reason == "short_sale_test":
        return f"{state}, short sale price test {'on' if test else 'off'}"
    why = f" ({reason})" if reason and reason != state else ""
    return f"{state}{why}" + (", short sale price test on" if test else "")


def _imbalance(event: Fields) -> str:
    auction = _AUCTIONS.get(event["auction"], event["auction"])
    rest = f"{event['imbalance']:,} more to {event['side']}" if event["side"] else "no imbalance"
    return f"{auction} would pair {_lot(event['paired'], event['price'])}, {rest}"


def _ladder(book: Fields) -> list[str]:
    """The offers above the bids, with the best of each in the middle."""
    parts = (("ask", book["asks"][::-1]), ("bid", book["bids"]), ("waiting", book["waiting"]))
    return [
        f"    {part:<7} {entry['qty']:>9,}  {_standing(entry):<48} {entry['user']}/{entry['id']}"
        for part, entries in parts
        for entry in entries
    ]


def _standing(entry: Fields) -> str:
    if entry["working"]:
        return _priced(entry)
    limit = f" at {entry['price']}" if entry["price"] else ""
    return f"{_words(entry['side'])}{limit} ({entry['kind']})"


def _book(book: Fields) -> str:
    return str(book["state"]) + ("" if book["bids"] + book["asks"] + book["waiting"] else ", empty")


_SENTENCES: dict[str, Callable[[Fields], str]] = {
    "accepted": _accepted,
    "rejected": lambda event: event["text"],
    "pending": lambda event: f"the {event['request']} waits ({_words(event['reason'])})",
    "priced": _priced,
    "fill": _fill,
    "routed": lambda event: f"{_lot(event['qty'], event['price'])} to {event['venue']}",
    "reduced": lambda event: f"{event['leaves']:,} left",
    "refilled": lambda event: f"{event['qty']:,} more displayed",
    "replaced": lambda event: f"by {event['new_id']}, {event['leaves']:,} left",
    "adjusted": lambda event: f"now {_lot(event['leaves'], event['price'])}",
    "cancelled": _cancelled,
    "busted": _bust,
    "trade": _trade,
    "trade_bust": _bust,
    "away_trade": lambda event: f"{_lot(event['qty'], event['price'])} on {event['venue']}",
    "quote": _quote,
    "depth": _depth,
    "pbbo": _quote,
    "bands": _bands,
    "status": _status,
    "imbalance": _imbalance,
    "book": _book,
}
