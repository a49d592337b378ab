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


class ValueType(Enum):
    """How a value is read from text, such as a cell of a table or a word in a shell."""

    NAME = auto()  # any text, kept as written
    KEYWORD = auto()  # one of a few words, in any case
    KEYWORDS = auto()  # a list of those
    SHARES = auto()
    DOLLARS = auto()
    FLAG = auto()
    DATE = auto()


class PlainOrderFields(TypedDict, total=False):
    symbol: Annotated[Required[str], ValueType.NAME]
    user: Annotated[str, ValueType.NAME]
    id: Annotated[Required[str], ValueType.NAME]
    side: Annotated[str, ValueType.KEYWORD]
    qty: Annotated[Required[int], ValueType.SHARES]
    price: Annotated[Price | None, ValueType.DOLLARS]
    kind: Annotated[str, ValueType.KEYWORD]
    tif: Annotated[str, ValueType.KEYWORD]


# This order decides which fault is reported first, and is stored, so a new row goes last.
class ModifierFields(TypedDict, total=False):
    sessions: Annotated[Sequence[str] | None, ValueType.KEYWORDS]
    display_qty: Annotated[int | None, ValueType.SHARES]
    min_qty: Annotated[int | None, ValueType.SHARES]
    offset: Annotated[Price | None, ValueType.DOLLARS]
    discretion: Annotated[Price | None, ValueType.DOLLARS]
    iso: Annotated[bool, ValueType.FLAG]
    non_display_remove: Annotated[bool, ValueType.FLAG]
    proactive: Annotated[bool, ValueType.FLAG]
    no_midpoint: Annotated[bool, ValueType.FLAG]
    do_not_reduce: Annotated[bool, ValueType.FLAG]
    do_not_increase: Annotated[bool, ValueType.FLAG]
    stp: Annotated[str | None, ValueType.KEYWORD]
    expires: Annotated[str | None, ValueType.DATE]
    firm: Annotated[str | None, ValueType.NAME]
    sub_id: Annotated[str | None, ValueType.NAME]
    report_refills: Annotated[bool, ValueType.FLAG]


def _value_types(table: type) -> dict[str, ValueType]:
    return {name: hint.__metadata__[0] for name, hint in table.__annotations__.items()}


PLAIN_FIELDS: Final = _value_types(PlainOrderFields)
MODIFIERS: Final = _value_types(ModifierFields)
ORDER_FIELDS: Final = PLAIN_FIELDS | MODIFIERS


def order_fields(value_type: ValueType) -> frozenset[str]:
    """The names of an order's fields that have this sort of value."""
    return frozenset(name for name, each in ORDER_FIELDS.items() if each is value_type)
