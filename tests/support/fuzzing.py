"""Each parser as a function of bytes, which raises only when it has found a fault."""

import atexit
import gzip
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from zlib import crc32

import msgspec
import orjson

from arca.cli.durations import parse_duration
from arca.cli.words import parse_words
from arca.formats.recorded.recording import Recording
from arca.formats.recorded.selection import Selection
from arca.formats.text.orders import read_commands
from arca.formats.text.symbols import read_symbols
from arca.protocol.encoding import json_lines
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.parsing import FIELDS, decode_line, parse_command
from arca.protocol.rules import Rules, parse_rules
from arca.protocol.times import HOUR, NEVER, parse_time
from arca.protocol.transport.keys import read_key
from arca.protocol.transport.links import Links
from arca.research.replay.run import replay
from arca.services.config import Config, User, load_config
from arca.services.embedded.script import ScriptRunner
from arca.services.fix import dictionary, pillar_checks, wire
from arca.services.fix.actor import FixGateway
from arca.services.fix.commands import command_for
from arca.services.fix.entry import read_request
from arca.services.fix.replies import Refusal
from arca.services.storage.errors import StorageError
from arca.services.storage.journal import read_journal
from arca.services.storage.segments import SEGMENT, frame_records
from arca.services.storage.snapshots import SNAPSHOT, read_snapshot
from support import fuzz_seeds as seeds
from support import nyse_files as nyse
from support.fuzz_seeds import NOW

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
    return fields | {
        keys[k % len(keys)]: seeds.ODD_VALUES[v % len(seeds.ODD_VALUES)] for k, v in picks
    }


def command_values(data):
    fields = decode_line(seeds.COMMANDS[sum(data[:1]) % len(seeds.COMMANDS)])
    keys = ("type", "time", *FIELDS.get(fields["type"], Rules.__struct_fields__))
    _check_command(_odd_values(fields, keys, data[1:]))


def config_values(data):
    settings = _odd_values({}, seeds.SETTINGS, data)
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


def _sealed(data):
    """The length and checksum are made right, and "|" stands for the separator."""
    return _fix_messages([wire.frame(data.replace(b"|", b"\1").decode("latin-1"))])


def fix_message(data):
    """Each dialect reads it as from a user who has an order that it may cancel or replace."""
    for message in _sealed(data):
        wire.parse_timestamp(message.get(52))
        for dialect, checks in (("standard", dictionary), ("pillar", pillar_checks)):
            if checks.find_fault(message) is None:
                settings = Config(users={"ann": User(fix_dialect=dialect)})
                user = FixGateway(Links("fix", 1), settings, lambda now: now, NOW).user("ann")
                for each in (*_sealed(seeds.PILLAR_ORDER.encode()), message):
                    if request := read_request(user.account, each):
                        order = user.account.orders[request.key]
                        with suppress(Refusal):
                            command = command_for(user.account, request, order)
                            _check_command(command | {"symbol": order.symbol, "id": order.id})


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
    with suppress(ArcaError):
        with Recording([_saved(data)], Selection([])) as recording:
            times = [record.ts for batch in recording.batches() for record in batch]
        assert all(0 < ts < NEVER for ts in times)
        if times and max(times) - min(times) < 100 * HOUR:  # years of sessions take seconds
            result = replay(_saved(data))
            assert result.reproduced <= result.executions <= result.messages


def nyse_lines(data):
    """Whole packets in any order, on any line, with any flag and at any time."""
    packets = nyse.packets(seeds.NYSE_MESSAGES) + nyse.refresh("XYZ", 2, nyse.START, "1 B 60 10")
    packets.append(nyse.packet(20, nyse.START, flag=1))
    sent = []
    for pick, line, change in zip(data[::3], data[1::3], data[2::3], strict=False):
        packet = bytearray(packets[pick % len(packets)])
        packet[2] = {1: 10, 2: 13, 3: 19}.get(change % 8, packet[2])
        packet[8] ^= change >> 3
        sent.append((line % 4, bytes(packet)))
    recorded_file(nyse.pcap(sent))


def script(data):
    """Whatever parses is safe for the engine, and every event can be written."""
    runner = ScriptRunner()
    for number, key, value in zip(data[:90:3], data[1::3], data[2::3], strict=False):
        fields = decode_line(seeds.COMMANDS[number % len(seeds.COMMANDS)]) | {"time": "10:00"}
        keys = FIELDS.get(fields["type"], Rules.__struct_fields__)
        with suppress(CommandError):
            events = runner.submit(_odd_values(fields, keys, bytes([key, value])[: key % 3 * 2]))
            assert [orjson.loads(line) for line in json_lines(events).splitlines()] == [
                event.to_dict() for event in events
            ]


# Each target, with the inputs that fuzzing starts from.
TARGETS = {
    commands: seeds.COMMANDS,
    command_values: [b"\0\1\2", b"\x0a\5\4"],
    config_values: [b"\2\4"],
    words: [
        b"buy 1,000 XYZ @10.05 alo ioc iso sessions=core",
        b"replace XYZ A 5 new_id=B",
        b"1h3m",
    ],
    journal: [b"\x30\x01\x01", b"\x70\xfe", b"\xff\x00junk"],
    snapshot: [msgspec.msgpack.encode({"orders": [[1, "A", None, 2.5, b"x"]]})],
    config: [seeds.TOML, seeds.TOML.decode().encode("utf-16")],
    key: [seeds.KEY],
    fix_stream: [b"junk".join(wire.frame(each.replace("|", "\1")) for each in seeds.FIX)],
    fix_message: [each.encode() for each in seeds.FIX],
    order_file: [
        b"".join(seeds.COMMANDS[:3]),
        seeds.CSV,
        gzip.compress(seeds.CSV, mtime=0),
        b',type,symbol,id,side,qty,price,time\n0,order,X,"A",sell,1e2,$1.5,1472738400.5\n',
    ],
    recorded_file: seeds.RECORDED,
    nyse_lines: [b"".join(bytes([pick, 0, 0]) for pick in range(18))],
    script: [bytes(3) + b"\1\0\0\2\0\0", b"\4\0\0\0\1\3\x08\0\0"],
    symbol_file: [
        b"XYZ\nABC\n",
        b"symbol\tprior_close\tround_lot\nXYZ\t10.05\t100\n",
        b"XYZ|XYZ|3|P|P|B|100|4|1|||\n",
        b"ACT Symbol|Security Name|Exchange|ETF|Round Lot Size|Test Issue\nXYZ|X, Inc.|P|N|100|N\n",
    ],
}
