"""Each parser as a function of bytes, which raises only when it has found a fault."""

import atexit
import gzip
import re
import shutil
import struct
import tempfile
import tomllib
from contextlib import suppress
from functools import cache
from pathlib import Path
from zlib import crc32

import msgspec
import orjson

from arca.cli.durations import parse_duration
from arca.cli.words import parse_words
from arca.marketdata.files.orders import read_commands
from arca.marketdata.files.symbols import read_symbols
from arca.marketdata.recorded.recording import Recording
from arca.marketdata.recorded.selection import Selection
from arca.protocol.encoding import json_lines
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.keys import read_key
from arca.protocol.parsing import FIELDS, decode_line, parse_command
from arca.protocol.rules import Rules, parse_rules
from arca.protocol.times import NEVER, parse_time
from arca.research.replay.run import replay
from arca.services.config import Config, load_config
from arca.services.config.template import config_template
from arca.services.fix import wire
from arca.services.fix.dictionary import find_fault
from arca.services.fix.terms import Refusal, order_terms, term_tags
from arca.services.script import ScriptRunner
from arca.services.storage.errors import StorageError
from arca.services.storage.journal import read_journal
from arca.services.storage.segments import SEGMENT, frame_records
from arca.services.storage.snapshots import SNAPSHOT, read_snapshot

NOW = 1_472_738_400 * 10**9
RECORDS = [b"one", b"", b"three\n\0", b"four" * 9]


@cache
def _scratch():
    directory = Path(tempfile.mkdtemp(prefix="arca-fuzz-"))
    atexit.register(shutil.rmtree, directory)
    return directory


def _saved(data, name="input"):
    path = _scratch() / name
    path.touch(0o600)
    path.write_bytes(data)
    return path


def _check_command(fields):
    """What is read can be written, and reads the same again."""
    try:
        command = parse_command(fields)
        assert 0 < parse_time(fields.get("time", NOW), NOW) < NEVER
    except CommandError as error:
        assert orjson.dumps(str(error))
        return
    written = command.to_dict()
    assert parse_command(decode_line(orjson.dumps(written))).to_dict() == written


def commands(data):
    for line in data.splitlines():
        try:
            fields = decode_line(line)
        except CommandError:
            continue
        _check_command(fields)


def _odd_values(fields, keys, data):
    """Changing bytes seldom changes a value's type, so this picks fields and values outright."""
    picks = zip(data[::2], data[1::2], strict=False)
    return fields | {keys[k % len(keys)]: _ODD_VALUES[v % len(_ODD_VALUES)] for k, v in picks}


def command_values(data):
    fields = decode_line(_COMMANDS[sum(data[:1]) % len(_COMMANDS)])
    keys = ("type", "time", *FIELDS.get(fields["type"], Rules.__struct_fields__))
    _check_command(_odd_values(fields, keys, data[1:]))


def config_values(data):
    settings = _odd_values({}, _SETTINGS, data)
    config(b"".join(b"%b = %b\n" % (k.encode(), orjson.dumps(v)) for k, v in settings.items()))


def words(data):
    with suppress(ArcaError):
        assert parse_duration(data.decode(errors="replace")) > 0
    try:
        fields = parse_words(data.decode(errors="replace").split(" "))
    except CommandError:
        return
    _check_command(fields)


def journal(data):
    """Any bytes, in place of any part of a journal, never read as a record that was not written."""
    start, length, patch = *data[:2].ljust(2, b"\0"), data[2:]
    whole = SEGMENT.header(0) + frame_records(0, RECORDS)
    if length % 2:
        patch = bytes(a ^ b for a, b in zip(patch, whole[start:], strict=False))
    _saved(whole[:start] + patch + whole[start + length :], SEGMENT.path(Path(), 0).name)
    with suppress(StorageError):
        records = [record for _, record in read_journal(_scratch())]
        assert records == RECORDS[: len(records)]


def snapshot(data):
    """The checksum is made right, or nothing would get past it."""
    seal = len(data).to_bytes(8, "little") + crc32(data).to_bytes(4, "little")
    _saved(SNAPSHOT.header(0) + seal + data, SNAPSHOT.path(Path(), 0).name)
    with suppress(StorageError):
        read_snapshot(_scratch(), 0)


def config(data):
    try:
        parsed = load_config(_scratch(), _saved(data))
    except ArcaError as error:
        assert "\n" not in str(error)
        return
    assert msgspec.json.decode(msgspec.json.encode(parsed), type=Config) == parsed
    assert parse_rules(parsed.rules.to_dict()) == parsed.rules
    if not parsed.exchange.symbol_files:
        assert len(parsed.listings()) == len({*parsed.exchange.symbols, *parsed.symbols})


def key(data):
    with suppress(ArcaError):
        assert len(read_key(_saved(data)).secret_key) == 40


def _fix_messages(chunks):
    reader, messages = wire.Reader(4096), []
    with suppress(wire.Oversized):
        for chunk in chunks:
            reader.feed(chunk)
            while True:
                with suppress(wire.Garbled):
                    if (message := reader.read()) is None:
                        break
                    messages.append(message)
    return messages


def fix_stream(data):
    """How TCP cuts the stream makes no difference."""
    whole, pieces = [data], [data[at : at + 3] for at in range(0, len(data), 3)]
    assert [m.fields for m in _fix_messages(whole)] == [m.fields for m in _fix_messages(pieces)]


def fix_message(data):
    """The length and checksum are made right, and "|" stands for the separator."""
    for message in _fix_messages([wire.frame(data.replace(b"|", b"\1").decode("latin-1"))]):
        wire.parse_timestamp(message.get(52))
        if find_fault(message) is None and message.type == "D":
            with suppress(Refusal):
                terms = order_terms(term_tags(message))
                _check_command({"type": "order", "symbol": "XYZ", "id": "A", "qty": 1} | terms)


def order_file(data):
    with suppress(ArcaError):
        for _, fields in read_commands(_saved(data)):
            if not isinstance(fields, CommandError):
                _check_command(fields)


def symbol_file(data):
    try:
        listings = read_symbols(_saved(data))
    except ArcaError:
        return
    for listing in listings:
        assert parse_command(listing.to_dict()).to_dict() == listing.to_dict()


def recorded_file(data):
    with suppress(ArcaError), Recording([_saved(data)], Selection([])) as recording:
        for batch in recording.batches():
            assert all(0 < record.ts < NEVER for record in batch)


def replayed_file(data):
    with suppress(ArcaError):
        result = replay(_saved(data))
        assert result.reproduced <= result.executions <= result.messages


def script(data):
    """Whatever parses is safe for the engine, and every event can be written."""
    runner = ScriptRunner()
    for number, key, value in zip(data[:90:3], data[1::3], data[2::3], strict=False):
        fields = decode_line(_COMMANDS[number % len(_COMMANDS)]) | {"time": "10:00"}
        keys = FIELDS.get(fields["type"], Rules.__struct_fields__)
        with suppress(CommandError):
            events = runner.submit(_odd_values(fields, keys, bytes([key, value])[: key % 3 * 2]))
            assert [orjson.loads(line) for line in json_lines(events).splitlines()] == [
                event.to_dict() for event in events
            ]


_ODD_VALUES = orjson.loads(
    r"""[null, true, false, 0, 1, -1, 2, 100, 0.5, 1e-7, 1e308, 18446744073709551615, "", " ", "0",
    "-1", "NaN", "1e99", "0.0000001", "9999999.999999", "\u0000", "\u0663", "a|b", "a\nb", "arca",
    "~nobody/x", "09:30", "23:59:59.999999999", "2016-02-30", "0001-01-01T00:00+23:59", "order",
    "9999-12-31T23:59", [], [[]], [0], [1, 1], [3, 2, 1], ["core"], [null, null], {}, {"a": 1}]"""
)
_EXAMPLE = tomllib.loads(re.sub(r"(?m)^#(?! )", "", config_template()))
_SETTINGS = [f"{table}.{key}" for table in list(_EXAMPLE)[1:] for key in _EXAMPLE[table]]
_SETTINGS += [f"symbols.A.{key}" for key in _EXAMPLE["symbols"]["XYZ"]]
_SETTINGS += [f"users.b.{key}" for key in _EXAMPLE["users"]["ann"]]
_COMMANDS = b"""\
{"type":"order","symbol":"X","id":"A","side":"buy","qty":100,"price":"10.05","time":"09:30:00.1"}
{"type":"order","symbol":"X","id":"B","side":"sell","qty":9,"price":1e1,"kind":"primary_peg",\
"offset":0.01,"sessions":["core"],"iso":true,"stp":"decrement","tif":"gtd","expires":"2016-09-02"}
{"type":"replace","symbol":"X","id":"A","new_id":"C","qty":200,"time":"2016-09-01T10:00:00-04:00"}
{"type":"reduce","symbol":"X","id":"C","by":1}
{"type":"away_quote","symbol":"X","venue":"V","bid":"9.99","bid_qty":100,"ask":null}
{"type":"away_trade","symbol":"X","venue":"V","price":10,"qty":100}
{"type":"bands","symbol":"X","lower":"9","upper":"11"}
{"type":"halt","all":true,"seconds":5}
{"type":"corporate_action","symbol":"X","split":[2,1]}
{"type":"symbol","symbol":"X","prior_close":"10","round_lot":10,"luld_tier":1}
{"type":"config","luld":"given","price_tiers":[1,2],"core_open_time":"09:31"}
""".splitlines(keepends=True)
_TOML = b"""\
version = 1
[exchange]
symbols = ["XYZ"]
sync = True
[network]
host = "::1"
[clock]
at = "2016-09-01 3:30 pm"
[symbols.XYZ]
prior_close = 10,05
[users.ann]
role = "trader"
fix_password = "x"
[rules]
price_tiers = [25, 50.5]
core_open_time = 09:31:00
"""
_KEY = b"""\
version = 1
user = "ann"
role = "trader"
public_key = "%b"
secret_key = "%b"
server_key = "%b"
""" % ((b"0" * 40,) * 3)
_FIX_HEAD = "49=ann|56=ARCX|34=2|52=20160901-14:00:00.000|"
_FIX_ORDER = f"35=D|{_FIX_HEAD}11=A|21=1|55=XYZ|54=1|60=20160901-14:00:00|38=100|44=10.05|"
_FIX = [
    f"35=A|{_FIX_HEAD}98=0|108=30|95=3|96=a|b|",
    f"{_FIX_ORDER}40=2|59=6|432=20160902|111=100|388=0|389=0.02|386=1|336=2|",
    f"{_FIX_ORDER}40=P|18=R|211=-0.01|110=100|59=6|126=20160902-20:00:00|",
]
_CSV = b"time;Symbol;ID;Side;Qty;Price;Expires\n9/1/2016 9:30 AM;XYZ;A;BUY;1.000;10,05;2 Sep 2016\n"

_ITCH = [
    struct.pack(
        ">c4x6sQcI8sI", b"A", (34_200 * 10**9).to_bytes(6), 1, b"B", 100, b"XYZ     ", 10**5
    ),
    struct.pack(">c4x6sQIQ", b"E", (34_201 * 10**9).to_bytes(6), 1, 40, 1),
    struct.pack(">c4x6sQQII", b"U", (34_202 * 10**9).to_bytes(6), 1, 2, 50, 99_000),
    struct.pack(">c4x6sQ", b"D", (34_203 * 10**9).to_bytes(6), 2),
]
_RECORDED = [
    b"".join(len(message).to_bytes(2) + message for message in _ITCH),
    b"34200.1,1,7,100,100500,1\n34200.2,4,7,40,100500,1\n34201,2,7,9,100500,1\n34202,7,0,0,-1,-1\n",
    b"DT,EX,BID,BIDSIZ,OFR,OFRSIZ,SYMBOL\n2018-01-02 09:30:00.115,N,10.01,2,10.03,1,XYZ\n",
    b"DT,EX,SYMBOL,COND,SIZE,PRICE,CORR\n2018-01-02 09:30:00.115,N,XYZ,F,100,10.02,0\n",
    b"ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,order_id,flags,symbol\n"
    + b"".join(
        b"%b,%b,160,2,1,%c,B,5.51,100,7,130,XYZ\n" % (*[b"2025-07-17T14:00:00.1Z"] * 2, action)
        for action in b"AMTFC"
    ),
]

# Each target, with the inputs that fuzzing starts from.
TARGETS = {
    commands: _COMMANDS,
    command_values: [b"\0\1\2", b"\x0a\5\4"],
    config_values: [b"\2\4"],
    words: [
        b"buy 1,000 XYZ @10.05 alo ioc iso sessions=core",
        b"replace XYZ A 5 new_id=B",
        b"1h3m",
    ],
    journal: [b"\x30\x01\x01", b"\x70\xfe", b"\xff\x00junk"],
    snapshot: [msgspec.msgpack.encode({"orders": [[1, "A", None, 2.5, b"x"]]})],
    config: [_TOML, _TOML.decode().encode("utf-16")],
    key: [_KEY],
    fix_stream: [b"junk".join(wire.frame(each.replace("|", "\1")) for each in _FIX)],
    fix_message: [each.encode() for each in _FIX],
    order_file: [
        b"".join(_COMMANDS[:3]),
        _CSV,
        gzip.compress(_CSV, mtime=0),
        b',type,symbol,id,side,qty,price,time\n0,order,X,"A",sell,1e2,$1.5,1472738400.5\n',
    ],
    recorded_file: _RECORDED,
    replayed_file: _RECORDED,
    script: [bytes(3) + b"\1\0\0\2\0\0", b"\4\0\0\0\1\3\x08\0\0"],
    symbol_file: [
        b"XYZ\nABC\n",
        b"symbol\tprior_close\tround_lot\nXYZ\t10.05\t100\n",
        b"XYZ|XYZ|3|P|P|B|100|4|1|||\n",
        b"ACT Symbol|Security Name|Exchange|ETF|Round Lot Size|Test Issue\nXYZ|X, Inc.|P|N|100|N\n",
    ],
}
