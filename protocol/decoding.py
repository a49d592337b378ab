"""From an event's JSON object back to the event. Pickles name this module's functions."""

from collections.abc import Mapping
from typing import Any, Final

from arca.protocol.event_fields import ENTRY_FIELDS, FIELDS_OF, FLAGS, PRICES
from arca.protocol.events import Book, BookEntry, Event
from arca.protocol.prices import NO_PRICE, parse_price

_BY_TYPE: Final = {event.type: (event, keys) for event, keys in FIELDS_OF.items()}


def decode_event(fields: Mapping[str, Any]) -> Event | None:
    """The event that a JSON object spells, or None for another line, such as a heartbeat.

    So that releases can read each other, an unknown field is ignored and a missing one is None, or
    False if it is a flag.
    """
    if fields["type"] not in _BY_TYPE:
        return None
    event, keys = _BY_TYPE[fields["type"]]
    values = _values(fields, keys)
    if event is Book:
        values = [
            list(map(decode_entry, each)) if isinstance(each, list) else each for each in values
        ]
    return event(*values)


def decode_entry(fields: Mapping[str, Any]) -> BookEntry:
    return BookEntry(*_values(fields, ENTRY_FIELDS))


def _values(fields: Mapping[str, Any], keys: list[str]) -> list[Any]:
    return [
        _units(fields.get(key))
        if key in PRICES
        else fields.get(key, False if key in FLAGS else None)
        for key in keys
    ]


def _units(text: str | None) -> int:
    return NO_PRICE if text is None else parse_price(text)
