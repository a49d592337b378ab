import json
import os

import pytest

from arca import CommandError
from arca.formats.text.orders import read_commands
from arca.protocol.parsing import parse_command
from arca.protocol.times import parse_time, stamp_text

NOW = parse_time("2016-09-13T09:00:00", 0)
CLEAN = """\
time,type,symbol,id,side,qty,price,iso
10:00:00.25,order,XYZ,007,sell,1200,1010.05,true
13:00:01,cancel,XYZ,007,,,,
"""
ORDER = {"type": "order", "symbol": "XYZ", "user": "trader", "id": "007", "side": "sell"}
ORDER |= {"qty": 1200, "price": "1010.05", "kind": "limit", "tif": "day", "iso": True}
CANCEL = {"type": "cancel", "symbol": "XYZ", "user": "trader", "id": "007"}
EXPECTED = [("2016-09-13 10:00:00.250", ORDER), ("2016-09-13 13:00:01.000", CANCEL)]


def each_line(change):
    return "".join(f"{change(n, line)}\n" for n, line in enumerate(CLEAN.splitlines()))


GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": GERMAN,
    "thousands points": GERMAN.replace("1200", "1.200").replace("1010", "1.010"),
    "thousands spaces": GERMAN.replace("1200", "1\u00a0200"),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("1010.05", '"$1,010.05"'),
    "utc in the heading": CLEAN.replace("time", "time (UTC)")
    .replace("10:00:00", "2016-09-13 14:00:00")
    .replace("13:00:01", "2016-09-13 17:00:01"),
    "capitals": CLEAN.upper(),
    "small letters": CLEAN.lower(),
    "spaces": CLEAN.replace(",", " , "),
    "quotes": each_line(lambda _, line: '"' + line.replace(",", '","') + '"'),
    "title": "My orders,,\nExported, by, me\n\nsep=,\n" + CLEAN,
    "index": each_line(lambda n, line: f"{n or ''},{line}"),
    "floats from pandas": CLEAN.replace("1200", "1200.0").replace("1010.05", "1010.0500000000001"),
    "extra column": each_line(lambda n, line: line + (',"two\nlines, é"' if n else ",note")),
    "blank rows": CLEAN.replace("\n", "\n,,,\n  \n# a remark\n"),
    "short rows": CLEAN.replace(",,,,", ""),
    "reversed": each_line(lambda _, line: ",".join(line.split(",")[::-1])),
    "other names": CLEAN.replace("symbol,id,side,qty", "Ticker,Order ID,Side,Size (shares)"),
    "terms repeated on a cancel": CLEAN.replace(",,,,", ",sell,,1010.05,False"),
    "other commands' fields": each_line(lambda n, line: line + (",x,y" if n else ",venue,filled")),
    "date column": each_line(lambda n, line: ("13 Sep 2016," if n else "date,") + line),
    "json from pandas": (
        json.dumps(ORDER | {"time": "10:00:00.25", "qty": 1200.0})
        + "\n"
        + json.dumps(CANCEL | {"time": "1:00:01 PM", "side": None, "qty": None})
    ),
    "json in capitals": (
        json.dumps(ORDER | {"time": "10:00:00.25", "side": "SELL", "tif": " Day"})
        + "\r\n\r\n"
        + json.dumps({key.upper(): value for key, value in CANCEL.items()} | {"time": "13:00:01"})
    ),
}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(text, encoding="utf-8"):
        (tmp_path / "orders").write_bytes(text.encode(encoding))
        return list(read_commands(tmp_path / "orders"))

    return saved_and_read


def meaning(lines):
    return [
        (stamp_text(parse_time(fields["time"], NOW)), parse_command(fields).to_dict())
        for _, fields in lines
    ]


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_commands(read, form):
    assert meaning(read(SAVED[form])) == EXPECTED


def test_a_code_page_harms_only_a_value_that_is_used(read):
    assert meaning(read(SAVED["extra column"], "cp1252")) == EXPECTED
    [(line, error)] = read("symbol,id,user\nXYZ,1,René\n", "cp1252")
    assert (line, str(error)[:19]) == (2, '"user" is not UTF-8')


@pytest.mark.parametrize(
    "time",
    [
        "2016-09-13 13:30:00.5",
        "2016/09/13 1:30:00.500 PM",
        "13.09.2016 13:30:00,5",
        "13/09/2016 13:30:00.5",
        "9/13/2016 13:30:00.5",
        "Sep 13, 2016 13:30:00.5 EDT",
        "13-SEP-16 13:30:00.5",
        "20160913-13:30:00.500",
        "2016-09-13T17:30:00.5Z",
        "2016-09-13 17:30:00.5 UTC",
        "2016-09-13 23:00:00.5+0530",
        "20160913T173000.5+0000",
        "1473787800.5",
        "1473787800500",
        "1473787800500000000",
        "1:30:00.5 pm",
    ],
)
def test_spellings_of_a_time(read, time):
    [(_, fields)] = read(f'type,time\nclock,"{time}"\n')
    assert stamp_text(parse_time(fields["time"], NOW)) == "2016-09-13 13:30:00.500"


def test_lists_and_dates_in_cells(read):
    text = "type,symbol,id,sessions,expires,split,kind\n"
    text += "order,XYZ,NA,Early+Core,30.09.2016,,MPL-ALO\ncorporate_action,XYZ,,,,3:2,\n"
    assert [fields for _, fields in read(text)] == [
        {"type": "order", "symbol": "XYZ", "id": "NA", "sessions": ["early", "core"]}
        | {"expires": "2016-09-30", "kind": "mpl_alo"},
        {"type": "corporate_action", "symbol": "XYZ", "split": [3, 2]},
    ]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("id;qty;price\nA;1.200;10\n", 2, "could be 1.200 or 1200"),
        ('id,qty,price\nA,100,"10,050"\n', 2, "could be 10050 or 10.050"),
        ("id,qty,price\nA,1.000,10\n", 2, "could be 1.000 or 1000"),
        ("id,qty,price\nA,100,10,05\n", 2, "3 columns, and this row 4"),
        ("id,qty,price\nA,100.5,10\n", 2, "whole number"),
        ("id,qty,price\nA,100,#REF!\n", 2, "must be a number"),
        ("id,qty,time\nA,100,1/2/2016 10:00\n", 2, "could be 2016-01-02 or 2016-02-01"),
        ("id,qty,time\nA,100,42614.5\n", 2, "neither a time of day"),
        ("id,qty,iso\nA,100,maybe\n", 2, "true or false"),
        ('id,qty,price\n"A,100,10\n', 2, "quotation mark"),
        ("\nsymbol,id,qty,tiff\nXYZ,A,100,ioc\n", 2, 'did you mean "tif"'),
        ("symbol,id,qty,stop_price\nXYZ,A,100,9\n", 1, "would change an order"),
        ("symbol,suffix,id,qty\nBRK,B,A,100\n", 1, "would change an order"),
        ("id,qty (lots),price\nA,1,10\n", 1, "has a unit that is not read"),
        ("id,qty,Price (cents)\nA,100,1005\n", 1, "has a unit that is not read"),
        ("id,qty,time (CET)\nA,100,16:00\n", 1, "another time zone"),
        ("id,side,qty,time_sent\nA,buy,100,10:00\n", 1, 'did you mean "time"'),
        ("id,qty,time (UTC)\nA,100,14:00\n", 2, "needs a date as well"),
        ("symbol,id,size,shares\nXYZ,A,100,200\n", 1, 'both give "qty"'),
        ("XYZ,A,buy,100,10\n", 1, "no line above it is a CSV header"),
        ('{"qty": 1, "QTY": 2}\n', 1, "given twice"),
    ],
)
def test_what_is_ambiguous_gets_its_line_and_cause(read, text, line, cause):
    [(number, error)] = read(text)
    assert isinstance(error, CommandError)
    assert number == line
    assert cause in str(error)


@pytest.mark.parametrize(
    "text",
    ['oops\n{"type":"clock"}\n[1]\n{"type":"clock"}', "id,qty,side\n1,x,b\n2,1,b\n3,,,,4\n4,1,s"],
)
def test_reading_goes_on_after_a_bad_line(read, text):
    assert [isinstance(fields, CommandError) for _, fields in read(text)] == [True, False] * 2


def test_a_pipe_is_answered_line_by_line():
    reading, writing = os.pipe()
    commands = read_commands(f"/dev/fd/{reading}")
    with open(writing, "wb", 0) as pipe:
        pipe.write(b"x\n")
        assert isinstance(next(commands)[1], CommandError)
        pipe.write(b'{"type":"clock"}\r')
        assert next(commands) == (2, {"type": "clock"})
        pipe.write(b'\n{"type":"book"}\n')
        assert next(commands) == (3, {"type": "book"})
    assert list(commands) == []
    os.close(reading)


@pytest.mark.parametrize(
    "text",
    [
        "symbol,side,qty,price,type\nXYZ,buy,100,10,LIMIT\nXYZ,sell,200,11,ALO\n",
        "Action,Quantity,Symbol,OrderType,LmtPrice\nBUY,100,XYZ,LMT,10\nSELL,200,XYZ,alo,11\n",
    ],
)
def test_a_table_without_ids_whose_type_is_a_kind_or_a_side(tmp_path, text):
    (tmp_path / "orders").write_text(text)
    same = {"type": "order", "symbol": "XYZ"}
    assert [fields for _, fields in read_commands(tmp_path / "orders")] == [
        same | {"id": "1", "side": "buy", "qty": 100, "price": "10", "kind": "limit"},
        same | {"id": "2", "side": "sell", "qty": 200, "price": "11", "kind": "alo"},
    ]


def read_text(tmp_path, text):
    (tmp_path / "commands").write_text(text)
    return [parse_command(fields).to_dict() for _, fields in read_commands(tmp_path / "commands")]


@pytest.mark.parametrize(
    ("spelt", "side"),
    [(each, "sell_short") for each in ("Short Sell", "SSHORT", "sshort", "SellShort")]
    + [(each, "sell_short_exempt") for each in ("Sell Short Exempt", "short-exempt", "sse", "SSX")],
)
def test_short_sides_are_read_as_people_spell_them(tmp_path, spelt, side):
    line = json.dumps(ORDER | {"side": spelt})
    tables = [f"{head},symbol,qty,price\n{spelt},XYZ,100,10\n" for head in ("side", "action")]
    assert [read_text(tmp_path, text)[0]["side"] for text in (line, *tables)] == [side] * 3


def test_a_table_holds_the_operator_s_commands(tmp_path):
    off, index, bust, _ = read_text(
        tmp_path,
        """type,symbol,on,value,prior close,trade id,venue,price,qty
Short Sale Test,XYZ,off
index,,,"1,860.50",2000
bust,XYZ,,,,7
away_trade,XYZ,,1000.00,,T-1,Q,10.00,100
""",
    )
    assert (off["on"], index["value"], bust["trade_id"]) == (False, "1860.50", 7)
