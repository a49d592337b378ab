"""The table of an order's fields: each one's name, its type as a keyword, and its sort of value.

The parser, `Exchange.order`, `arca send` and the readers of files all take their lists from here.
A new modifier is a row here, and a line in each of the three lists in `modifiers`.

It stays uncompiled, as mypyc would erase the annotations.
"""

from collections.abc import Sequence
from decimal import Decimal
from enum import Enum, auto
from typing import Annotated, Final, Required, TypedDict

Price = Decimal | str | float


class Sort(Enum):
    """How a value is read from text, such as a cell of a table or a word in a shell."""

    NAME = auto()  # any text, kept as written
    KEYWORD = auto()  # one of a few words, in any case
    KEYWORDS = auto()  # a list of those
    SHARES = auto()
    DOLLARS = auto()
    FLAG = auto()
    DATE = auto()


class PlainOrderFields(TypedDict, total=False):
    symbol: Annotated[Required[str], Sort.NAME]
    user: Annotated[str, Sort.NAME]
    id: Annotated[Required[str], Sort.NAME]
    side: Annotated[str, Sort.KEYWORD]
    qty: Annotated[Required[int], Sort.SHARES]
    price: Annotated[Price | None, Sort.DOLLARS]
    kind: Annotated[str, Sort.KEYWORD]
    tif: Annotated[str, Sort.KEYWORD]


# This order decides which fault is reported first, and is stored, so a new row goes last.
class ModifierFields(TypedDict, total=False):
    sessions: Annotated[Sequence[str] | None, Sort.KEYWORDS]
    display_qty: Annotated[int | None, Sort.SHARES]
    min_qty: Annotated[int | None, Sort.SHARES]
    offset: Annotated[Price | None, Sort.DOLLARS]
    discretion: Annotated[Price | None, Sort.DOLLARS]
    iso: Annotated[bool, Sort.FLAG]
    non_display_remove: Annotated[bool, Sort.FLAG]
    proactive: Annotated[bool, Sort.FLAG]
    no_midpoint: Annotated[bool, Sort.FLAG]
    do_not_reduce: Annotated[bool, Sort.FLAG]
    do_not_increase: Annotated[bool, Sort.FLAG]
    stp: Annotated[str | None, Sort.KEYWORD]
    expires: Annotated[str | None, Sort.DATE]


def _sorts(table: type) -> dict[str, Sort]:
    return {name: hint.__metadata__[0] for name, hint in table.__annotations__.items()}


PLAIN_FIELDS: Final = _sorts(PlainOrderFields)
MODIFIERS: Final = _sorts(ModifierFields)
ORDER_FIELDS: Final = PLAIN_FIELDS | MODIFIERS


def order_fields(sort: Sort) -> frozenset[str]:
    """The names of an order's fields that have this sort of value."""
    return frozenset(name for name, each in ORDER_FIELDS.items() if each is sort)
