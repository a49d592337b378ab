import gzip
from datetime import date
from types import SimpleNamespace

import databento_dbn as dbn
import pytest
import zstandard

from arca import ArcaError, replay
from support.recordings import Itch, read, said

TEN_O_CLOCK = 1_752_760_800_000_000_000


def two_stocks():
    itch = Itch().message("S", "", "c", b"O")
    itch.add("XYZ", 2**63 + 1, "B", 300, 100_500).add("BRK A", 2, "S", 1, 2_000_000_000, "FIRM")
    itch.message("P", "XYZ", "QcI8sIQ", 0, b"B", 5, b"XYZ     ", 100_550, 1)
    itch.message("z", "XYZ", "30s", b"a type from a later version")
    itch.execute("XYZ", 2**63 + 1, 10).cancel("XYZ", 2**63 + 1, 20)
    itch.replace("XYZ", 2**63 + 1, 3, 50, 100_400).delete("BRK A", 2)
    itch.execute_at("XYZ", 3, 5, 100_450, "Y").execute_at("XYZ", 3, 6, 100_450, "N")
    return itch.action("XYZ", "P").action("XYZ", "T")


def test_itch_messages(tmp_path):
    assert said(two_stocks().save(tmp_path)) == [
        "add XYZ 9223372036854775809 buy 300 10.05",
        "add BRK.A 2 sell 1 200000.00",
        "print XYZ 5 10.055",
        "execute XYZ 9223372036854775809 10",
        "reduce XYZ 9223372036854775809 20",
        "replace XYZ 9223372036854775809 3 50 10.04",
        "delete BRK.A 2",
        "execute XYZ 3 5 10.045",
        "reduce XYZ 3 6 10.045",
        "halt XYZ T1",
        "resume XYZ",
    ]


@pytest.mark.parametrize("name", ["01302020.NASDAQ_ITCH50.gz", "S013020-v50.txt", "20200130.BX"])
def test_one_symbol_of_a_packed_itch_day(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(two_stocks().data + b"\0\0"))
    assert read(tmp_path / name, symbols=["BRK A"]) == [
        ("2020-01-30 10:00:03.000", "add BRK.A 2 sell 1 200000.00"),
        ("2020-01-30 10:00:09.000", "delete BRK.A 2"),
    ]


def test_itch_without_lengths(tmp_path):
    itch = Itch().message("S", "", "c", b"O")
    for id in range(1500):
        itch.add("XYZ", id, "B", 100, 100_000).execute("XYZ", id, 100)
    bare, rest = b"", itch.data
    while rest:
        bare, rest = bare + rest[2 : 2 + rest[1]], rest[2 + rest[1] :]
    (tmp_path / "bare").write_bytes(bare)
    assert read(tmp_path / "bare") == read(itch.save(tmp_path))
    assert (
        "no date, so it is played on 2016-09-01" in replay(tmp_path / "bare", end="10:01").notes[0]
    )
    (tmp_path / "bare").write_bytes(bare + b"?" * 20)
    with pytest.raises(ArcaError, match=r"message 3002: ITCH 5\.0 has no type"):
        read(tmp_path / "bare")


@pytest.mark.parametrize("length", [b"\0\x05", b""])
def test_itch_4_is_named(tmp_path, length):
    (tmp_path / "day").write_bytes(length + b"T" + (36_000).to_bytes(4) + b"S\0\0\0\x05O")
    with pytest.raises(ArcaError, match=r"is ITCH 4, such as 4\.1"):
        read(tmp_path / "day")


def test_what_itch_has_and_is_not_played_is_told_of(tmp_path):
    itch = Itch().add("XYZ", 1, "B", 100, 100_000).add("ABC", 2, "B", 100, 100_000)
    itch.message("B", "XYZ", "Q", 1).message("B", "XYZ", "Q", 2).message("B", "ABC", "Q", 3)
    itch.message("h", "XYZ", "8scc", b"XYZ     ", b"Q", b"H").message("z", "XYZ", "c", b"?")
    broken, halts, types = replay(itch.save(tmp_path), symbol="XYZ").notes
    assert "Broken trades stand, and it has 2." in broken
    assert "Operational halts are not played, and it has 1" in halts
    assert "does not have are left out: 1 of" in types


@pytest.mark.parametrize(
    ("flags", "yours", "filled"),
    [("0", False, 100), ("1", False, 0), ("2", False, 0), ("10", False, 100), ("0", True, 0)],
)
def test_itch_turns_the_short_sale_price_test_on_and_off(tmp_path, flags, yours, filled):
    itch = Itch().add("XYZ", 1, "B", 100, 100_000)
    for flag in flags:
        itch.message("Y", "XYZ", "8sc", b"XYZ     ", flag.encode())
    sale = {"time": "10:00:04", "id": "A", "side": "sell_short", "qty": 100, "price": "10.00"}
    orders = [{"type": "short_sale_test", "on": True}] * yours + [sale]
    assert replay(itch.save(tmp_path), orders=orders).orders[0].filled == filled


def test_itch_messages_straddle_the_pieces_of_a_long_file(tmp_path):
    itch = Itch()
    for id in range(2000):
        itch.add("XYZ", id, "B", 100, 100_000).execute("XYZ", id, 100)
    result = replay(itch.save(tmp_path))
    assert (result.messages, result.executions, result.reproduced) == (4000, 2000, 2000)


def test_itch_cut_out_of_a_day_counts_executions_of_unknown_stocks(tmp_path):
    itch = Itch().execute("ABC", 9, 100).add("XYZ", 1, "B", 100, 100_000).execute("XYZ", 1, 100)
    result = replay(itch.save(tmp_path), flow=1)
    assert (result.executions, result.reproduced, result.unknown) == (2, 1, 1)
    assert result.symbols == ["XYZ"]
    assert "before their stock is named are left out: 1." in result.notes[0]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[:-1], "at message 13: the file ends in the middle"),
        (lambda data: data[:60] + data[61:], "damaged at message"),
        (lambda data: data.replace(b"\x01B", b"\x01?", 1), "at message 2: its side"),
        (lambda data: data + data, "message 15: Time goes back"),
    ],
)
def test_damaged_itch(tmp_path, damage, cause):
    (tmp_path / "day").write_bytes(damage(two_stocks().data))
    with pytest.raises(ArcaError, match=cause):
        read(tmp_path / "day")


def dbn_bytes(schema=dbn.Schema.MBO):
    def mapping(symbol, number):
        span = SimpleNamespace(
            start_date=date(2025, 7, 17), end_date=date(2025, 7, 18), symbol=number
        )
        return SimpleNamespace(raw_symbol=symbol, intervals=[span])

    def message(instrument, action, price):
        side = dbn.Side.BID
        return dbn.MBOMsg(2, instrument, TEN_O_CLOCK, 7, price, 100, action, side, TEN_O_CLOCK)

    mappings = [mapping("XYZ", "1"), mapping("ABC", "2")]
    metadata = dbn.Metadata(
        "XNAS.ITCH", 0, dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, schema, mappings=mappings
    )
    messages = [message(1, dbn.Action.ADD, 10_050_000_000), message(2, dbn.Action.ADD, 100_000)]
    messages += [
        message(1, action, 10_050_000_000) for action in (dbn.Action.FILL, dbn.Action.CANCEL)
    ]
    return metadata.encode() + b"".join(map(bytes, messages))


@pytest.mark.parametrize("pack", [bytes, zstandard.compress, gzip.compress])
def test_dbn(tmp_path, pack):
    (tmp_path / "day").write_bytes(pack(dbn_bytes()))
    assert read(tmp_path / "day", symbols=["XYZ"]) == [
        ("2025-07-17 10:00:00.000", "add XYZ 7 buy 100 10.05"),
        ("2025-07-17 10:00:00.000", "execute XYZ 7 100 10.05"),
    ]
    assert said(tmp_path / "day")[1] == "add ABC 7 buy 100 0.0001"


def test_other_records_in_dbn_are_told_of(tmp_path):
    status = dbn.StatusMsg(2, 1, TEN_O_CLOCK, TEN_O_CLOCK, dbn.StatusAction.HALT)
    (tmp_path / "day").write_bytes(dbn_bytes(None) + bytes(status))
    assert replay(tmp_path / "day").notes == ["day: Only mbo is read, and not its 1 of StatusMsg."]


@pytest.mark.parametrize("pretty", [True, False])
def test_databentos_own_json_reads_as_its_dbn(tmp_path, pretty):
    (tmp_path / "day").write_bytes(dbn_bytes())
    with (tmp_path / "json").open("wb") as file:
        options = {"pretty_px": pretty, "pretty_ts": pretty, "map_symbols": True}
        coder = dbn.Transcoder(file, dbn.Encoding.JSON, dbn.Compression.NONE, **options)
        coder.write(dbn_bytes())
        coder.flush()
    assert read(tmp_path / "json") == read(tmp_path / "day")
    whole = (tmp_path / "json").read_text()
    for more, cause in [(whole[:40], "cut short"), ('{"hd": {"rtype": 18}}', "only mbo")]:
        (tmp_path / "json").write_text(whole + more)
        with pytest.raises(ArcaError, match=f"line 5: .*{cause}"):
            read(tmp_path / "json")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (dbn_bytes()[:-9], "message 4: The file ends in the middle"),
        (dbn_bytes()[:50], "message 1: The file ends in the middle"),
        (b"DBN\x1f" + dbn_bytes()[4:], "message 1: .*version"),
        (dbn_bytes(dbn.Schema.TRADES), "has the schema trades"),
    ],
    ids=["short record", "short metadata", "later version", "other schema"],
)
def test_dbn_faults(tmp_path, data, cause):
    (tmp_path / "day").write_bytes(data)
    with pytest.raises(ArcaError, match=cause):
        read(tmp_path / "day")
