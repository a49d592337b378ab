"""The phrases that an order's story is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from arca.engine.order_types.table import KIND_LIST
from arca.protocol.modifiers import Modifiers
from arca.protocol.prices import price_text

_MOST_NAMED = 3

_KINDS = {kind.name: kind.title for kind in KIND_LIST}
AUCTIONS = {
    "early_open": "the Early Open Auction",
    "core_open": "the Core Open Auction",
    "halt": "the Trading Halt Auction",
    "close": "the Closing Auction",
}


@dataclass(frozen=True)
class Side:
    """What a side's story calls things. `sign` times a price is greater when it is keener."""

    sign: int
    traded: str
    party: str
    near: str
    far: str
    far_quote: str
    keener: str
    behind: str


_BUY = Side(1, "bought", "from", "PBB", "PBO", "offer", "above", "below")
_SELL = Side(-1, "sold", "to", "PBO", "PBB", "bid", "below", "above")


def side_of(name: str) -> Side:
    return _BUY if name == "buy" else _SELL


def shares(qty: int) -> str:
    return "1 share" if qty == 1 else f"{qty:,} shares"


def ordinal(number: int) -> str:
    if number <= 3:
        return ("first", "second", "third")[number - 1]
    endings = {} if number % 100 in (11, 12, 13) else {1: "st", 2: "nd", 3: "rd"}
    return f"{number:,}{endings.get(number % 10, 'th')}"


def listed(names: Sequence[str]) -> str:
    if len(names) > _MOST_NAMED + 1:
        names = [*names[:_MOST_NAMED], f"{len(names) - _MOST_NAMED:,} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def order_name(user: str, id: str, reader: str) -> str:
    """The owner is named unless it is the user whose story this is."""
    return f"order {id}" if user == reader else f"{user}'s order {id}"


def quote_text(bid: int, ask: int) -> str:
    if not bid and not ask:
        return "empty"
    return f"{price_text(bid) if bid else 'no bid'} x {price_text(ask) if ask else 'no offer'}"


def terms(side: str, qty: int, price: int, kind: str, tif: str) -> str:
    name = _KINDS.get(kind, f'an order of kind "{kind}"')
    lasting = "" if tif == "day" else f" ({tif.upper()})"
    if kind == "cross" and price > 0:
        return f"{name}{lasting} for {shares(qty)} at {price_text(price)}"
    limit = f" with a limit of {price_text(price)}" if price > 0 else ""
    return f"{name}{lasting} to {side.replace('_', ' ')} {shares(qty)}{limit}"


def modifiers_text(modifiers: Modifiers) -> str:
    """Under their names in the protocol, which are the ones that the sender used."""
    return ", ".join(
        name if value is True else f"{name} {listed(value) if isinstance(value, list) else value}"
        for name, value in modifiers.to_dict().items()
    )


def cited(sentence: str, rule: str | None) -> str:
    return f"{sentence.removesuffix('.')} (Rule {rule})." if rule else sentence
