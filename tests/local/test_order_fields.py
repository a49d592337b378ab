"""Each row of the table of an order's fields works wherever an order can be written."""

import json
import pydoc

import pytest

from arca import CommandError, Exchange
from arca.cli.words import parse_words
from arca.client.requests import Request
from arca.formats.text.orders import read_commands
from arca.protocol.modifiers import UNMODIFIED, Modifiers, parse_modifiers
from arca.protocol.order_fields import MODIFIERS, ORDER_FIELDS, ValueType
from arca.protocol.parsing import parse_command
from support.shared import ROOT

PLAIN = {"type": "order", "symbol": "XYZ", "user": "ann", "id": "A", "side": "buy", "qty": 100}
PLAIN |= {"price": "10.00", "kind": "limit", "tif": "day"}
# A value of each sort: in the protocol, in a shell, in a spreadsheet, and in hand-written JSON.
SAMPLES = {
    ValueType.NAME: ("Na", "Na", " Na ", "Na"),
    ValueType.KEYWORD: ("a_word", "A-Word", "A Word", "A Word"),
    ValueType.KEYWORDS: (["one", "two"], "One,Two", "One; Two", ["One", "Two"]),
    ValueType.SHARES: (1200, "1,200", "1,200", 1200.0),
    ValueType.DOLLARS: ("0.05", "0.05", "$0.05", 0.05),
    ValueType.FLAG: (True, "True", "yes", True),
    ValueType.DATE: ("2016-09-30", "2016-09-30", "9/30/2016", "9/30/2016"),
}
ALL_GIVEN = {name: SAMPLES[value_type][0] for name, value_type in MODIFIERS.items()}


def from_file(path, text):
    path.write_text(text)
    [(_, fields)] = read_commands(path)
    return fields


def test_the_attributes_of_modifiers_are_the_tables_rows():
    attributes = {name for name in dir(Modifiers()) if not name.startswith("_")} - {"to_dict"}
    assert attributes == MODIFIERS.keys()
    assert UNMODIFIED.to_dict() == parse_modifiers({}).to_dict() == {}


def test_an_order_is_written_with_every_field_in_the_tables_order():
    written = parse_command(dict(reversed((PLAIN | ALL_GIVEN).items()))).to_dict()
    assert written == PLAIN | ALL_GIVEN
    assert list(written) == ["type", *ORDER_FIELDS]


@pytest.mark.parametrize("name", MODIFIERS)
def test_a_modifier_sets_its_own_attribute_and_no_other(name):
    modifiers = parse_modifiers({name: ALL_GIVEN[name]})
    changed = [each for each in MODIFIERS if getattr(modifiers, each) != getattr(UNMODIFIED, each)]
    assert changed == [name]
    assert modifiers.to_dict() == {name: ALL_GIVEN[name]}


@pytest.mark.parametrize("name", MODIFIERS)
def test_the_first_malformed_modifier_in_the_table_is_the_one_reported(name):
    names = list(MODIFIERS)
    malformed = {each: {} for each in reversed(names[names.index(name) :])}
    with pytest.raises(CommandError, match=f'^"{name}" must be'):
        Exchange().submit(PLAIN | malformed)


@pytest.mark.parametrize("name", MODIFIERS)
def test_every_way_of_writing_a_modifier_gives_the_same_order(name, tmp_path):
    value, typed, cell, loose = SAMPLES[MODIFIERS[name]]
    table = "\t".join([*PLAIN, name]) + "\n" + "\t".join([*map(str, PLAIN.values()), cell])
    ways = {
        "shell": parse_words(["buy", "100", "XYZ", "10", "user=ann", "id=A", f"{name}={typed}"]),
        "table": from_file(tmp_path / "orders.tsv", table),
        "json": from_file(tmp_path / "orders.jsonl", json.dumps(PLAIN | {name: loose})),
        "client": json.loads(Request(PLAIN | {name: value}, "ann", "r1").line),
    }
    orders = {way: parse_command(fields).to_dict() for way, fields in ways.items()}
    assert orders == dict.fromkeys(ways, PLAIN | {name: value})


def test_the_help_and_the_manual_name_every_modifier():
    manual = (ROOT / "docs/order-types.md").read_text()
    assert [name for name in MODIFIERS if f"`{name}`" not in manual] == []
    assert ", ".join(MODIFIERS) in pydoc.render_doc(Exchange.order)
