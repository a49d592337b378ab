"""The classes of the events are held to the table of their fields."""

import re
from decimal import Decimal

import pytest

import arca
from arca.protocol.decoding import decode_entry, decode_event
from arca.protocol.event_fields import ENTRY_FIELDS, EVENT_FIELDS, FIELDS_OF, PRICES, FieldType
from support.shared import ROOT

NOT_SENT = ("Event", "Report", "BookEntry", "Snapshot")
EVENTS = [getattr(arca.events, name) for name in arca.events.__all__ if name not in NOT_SENT]


def sample(names):
    """A JSON object whose values all differ, so that two fields cannot be swapped unseen."""
    values = {
        FieldType.TEXT: lambda number: f"text {number}",
        FieldType.WHOLE: lambda number: number,
        FieldType.FLAG: lambda number: True,
        FieldType.PRICE: lambda number: f"{number}.25",
        FieldType.ENTRIES: lambda number: [sample(ENTRY_FIELDS)] * number,
    }
    return {name: values[EVENT_FIELDS[name]](number) for number, name in enumerate(names, 1)}


def attributes(value):
    names = {name for name in dir(value) if not name.startswith("_")} - {"to_dict", "to_json"}
    return {name: getattr(value, name) for name in names}


def expected_attributes(line):
    expected = dict(line)
    for name, value in line.items():
        if name in PRICES:
            expected |= {name: Decimal(value), f"{name}_units": Decimal(value) * 1_000_000}
        elif EVENT_FIELDS[name] is FieldType.ENTRIES:
            expected[name] = list(map(decode_entry, value))
    return expected


@pytest.mark.parametrize("event_class", EVENTS)
def test_an_event_takes_holds_and_writes_exactly_its_fields(event_class):
    line = {"type": event_class.type} | sample(FIELDS_OF[event_class])
    event = decode_event(line)
    assert type(event) is event_class
    assert list(event.to_dict().items()) == list(line.items())
    assert attributes(event) == expected_attributes(line)


def test_a_book_entry_takes_holds_and_writes_exactly_its_fields():
    line = sample(ENTRY_FIELDS)
    entry = decode_entry(line)
    assert list(entry.to_dict().items()) == list(line.items())
    assert attributes(entry) == expected_attributes(line)


def test_every_column_is_a_field_of_some_event():
    assert EVENT_FIELDS.keys() == {"type"}.union(*FIELDS_OF.values())


def test_a_field_that_another_release_lacks_or_adds_does_not_stop_decoding():
    line = {"type": "imbalance"} | sample(FIELDS_OF[arca.events.Imbalance])
    older = {name: value for name, value in line.items() if name not in ("price", "side")}
    assert decode_event(older).to_dict() == line | {"price": None, "side": None}
    assert decode_event(line | {"added_later": 1}).to_dict() == line


def test_the_manual_names_every_field():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/protocol.md").read_text()))
    assert EVENT_FIELDS.keys() - named == set()
