"""Stored data outlives the release that wrote it."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from arca.engine.book.state import Book
from arca.engine.snapshot.books import FORMAT, dump_market, load_market
from arca.marketdata.luld import LuldMonitor
from arca.protocol.times import stamp_text
from arca.protocol.transport.messages import (
    CancelOnDisconnect,
    Commands,
    Loss,
    Question,
    Requests,
    Settings,
    UserLimits,
    pack,
    read_input,
    read_shard_record,
    unpack,
)
from arca.services.shard.actor import Rewritten
from arca.services.storage.snapshots import read_snapshot
from support.deployment import ARCA, PATIENCE, Deployment
from support.plain_client import Dealer
from support.simulation.bench import Bench, order, types
from support.stored import play

STORED = Path(__file__).parent / "stored"
SIDES = ("bids", "asks")
RELEASES = sorted(path.name for path in STORED.iterdir())


# The rules have since been corrected in these: a citation, and an away bid above the upper band.
CORRECTED_CITATIONS = {"7.35P(g)": "7.35P(g)(1)"}
CORRECTED_PBBO = ("LIM", "PSD")
EXEC_ID = "17"  # which came from the wall clock


def as_corrected(answer):
    """Both the release's answer and today's, without what the corrections set apart."""
    if isinstance(answer, list):
        return [as_corrected(each) for each in answer if not is_set_apart(each)]
    if isinstance(answer, dict):
        if answer.get("type") == "snapshot" and answer["symbol"] in CORRECTED_PBBO:
            answer = answer | {"seqs": answer["seqs"] | {"pbbo": None}}
        return {key: as_corrected(value) for key, value in answer.items() if key != EXEC_ID}
    return CORRECTED_CITATIONS.get(answer, answer)


def is_set_apart(line):
    kind = line.get("type") if isinstance(line, dict) else None
    if kind == "imbalance":  # the freeze is one of its fields, so its start is a change
        return "15:59:00" in stamp_text(line["ts"])
    return kind == "pbbo" and line["symbol"] in CORRECTED_PBBO


def cut_to(old, new):
    """`new` without the fields that were added since `old`, as a later release may."""
    if isinstance(old, dict) and isinstance(new, dict):
        return {key: cut_to(old[key], value) for key, value in new.items() if key in old}
    if isinstance(old, list) and isinstance(new, list):
        return [*map(cut_to, old, new), *new[len(old) :]]
    return new


@pytest.mark.parametrize("copy", ["stopped", "killed"])
@pytest.mark.parametrize("release", RELEASES)
def test_every_sort_of_state_opens_and_goes_on_as_it_did_in_its_release(tmp_path, release, copy):
    head, *rows = map(json.loads, (STORED / release / "expected.jsonl").read_text().splitlines())
    shutil.copytree(STORED / release / copy, tmp_path / "x")
    with Deployment(tmp_path / "x", "--speed", 0, "--fix-port", 0) as exchange:
        answers = play(exchange, [step for step, _ in rows], head["fix_seq"])
    for (step, expected), answer in zip(rows, answers, strict=True):
        expected = as_corrected(expected)
        assert cut_to(expected, as_corrected(answer)) == expected, step
    assert "FAILED" not in output("journal", "verify", "--dir", tmp_path / "x")


def by_symbol(answers):
    """An operator is shown the events of one shard after those of another."""
    for answer in answers:
        if answer.get("type") == "applied":
            answer["events"].sort(key=lambda event: event["symbol"])
    return answers


@pytest.mark.parametrize("release", RELEASES)
def test_a_directory_of_each_release_is_moved_and_goes_on_as_it_did(tmp_path, release):
    head, *rows = map(json.loads, (STORED / release / "expected.jsonl").read_text().splitlines())
    directory = shutil.copytree(STORED / release / "killed", tmp_path / "x")
    story = output("explain", "limit", "--dir", directory).split("\n\n")[:2]
    up = [*ARCA, "up", "--dir", directory, "--port", "0", "--shards", "3"]
    refusal = subprocess.run(up, capture_output=True, text=True, timeout=PATIENCE).stderr
    assert "`arca reshard --shards 3`" in refusal
    output("reshard", "--shards", "3", "--dir", directory)
    with Deployment(directory, "--speed", 0, "--fix-port", 0) as exchange:
        answers = play(exchange, [step for step, _ in rows], head["fix_seq"])
    for (step, expected), answer in zip(rows, answers, strict=True):
        expected, answer = by_symbol(as_corrected(expected)), by_symbol(as_corrected(answer))
        assert cut_to(expected, answer) == expected, step
    assert "earlier/1/shard-1: sound" in output("journal", "verify", "--dir", directory)
    assert output("explain", "limit", "--dir", directory).split("\n\n")[:2] == story


def output(*arguments):
    return subprocess.check_output([*ARCA, *arguments], text=True, timeout=PATIENCE)


def test_a_journal_whose_results_a_correction_would_change_is_sound_and_said_to_be_older(tmp_path):
    shutil.copytree(STORED / "0.1.0/killed", tmp_path / "x")
    verdict = output("journal", "verify", "--dir", tmp_path / "x")
    story = output("explain", "limit", "--dir", tmp_path / "x")
    for text in (verdict, story):
        assert "Arca 0.1.0 wrote this journal under earlier rules" in text
        assert "damage" not in text
    assert "earlier rules" not in output("journal", "verify", "--dir", STORED / "0.1.0/plain")


def stored_states(process):
    """What each of the releases' snapshots of that process holds."""
    paths = sorted(STORED.glob(f"*/*/{process}/*.snapshot"))
    assert len(paths) >= 3 * len(RELEASES)
    return [read_snapshot(path.parent, int(path.stem))["actor"] for path in paths]


def test_every_stored_value_is_read_and_is_written_again_under_its_key():
    """Keys have defaults, so one that was renamed would otherwise lose its value in silence."""
    for state in stored_states("shard-*"):
        stored = state["books"]["market"] | {"format": FORMAT}
        assert cut_to(stored, unpack(pack(dump_market(load_market(stored))))) == stored
    for state in stored_states("marketdata"):
        stored = state["luld"]
        assert cut_to(stored, unpack(pack(LuldMonitor.load(stored).dump()))) == stored


def test_state_that_a_snapshot_does_not_know_of_starts_as_in_a_new_book():
    stored = stored_states("shard-1")[-1]["books"]["market"]
    orders = {"accounts": [], "outside": []} | {s: {"ladder": [], "groups": []} for s in SIDES}
    market = load_market(stored | {"books": {"XYZ": {"orders": orders}}})
    new = Book("XYZ", market.context)
    new.derive_state()
    new.symbol_index = market.books["XYZ"].symbol_index
    loaded = dump_market(market)
    market.books["XYZ"] = new
    assert loaded == dump_market(market)


def test_journal_items_are_read_by_the_tags_that_the_first_release_wrote():
    limits = UserLimits(1, 2, 3)
    rows = {
        "Requests": (Requests("ann", True, b"{}"), ["ann", True, b"{}"]),
        "Question": (Question("resend", "ann", "XYZ", {}), ["resend", "ann", "XYZ", {}]),
        "Guard": (CancelOnDisconnect("ann", 5, True, False), ["ann", 5, True, False]),
        "Commands": (Commands(1, [b"{}"], 2), [1, [b"{}"], 2]),
        "Settings": (Settings("x", limits, {}), ["x", [1, 2, 3], {}]),
        "Loss": (Loss(1, 2, 3, {}), [1, 2, 3, {}]),
    }
    for tag, (item, fields) in rows.items():
        assert read_input(pack([tag, *fields])) == item


def test_a_directory_with_plain_orders_starts_and_goes_on(tmp_path):
    expected = json.loads((STORED / "0.1.0/plain/expected.json").read_text())
    shutil.copytree(STORED / "0.1.0/plain", tmp_path / "x")
    with Deployment(tmp_path / "x", "--speed", 0) as exchange, Dealer(exchange) as client:
        for symbol, book in expected["books"].items():
            assert cut_to(book, exchange.ctl("book", symbol)) == book
        *reports, _ = client.exchange({"type": "resend", "user": "ann"})
        old, new = (sorted(each, key=place) for each in (expected["reports"], reports))
        assert cut_to(old, new) == old
        (done,) = client.exchange(order("reserve", ref="first"))
        assert done["repeat"]
        answers = client.exchange(order("new", "sell"))
        assert "fill" in types(answers)
        assert answers[0]["symbol_index"] <= len(expected["books"])


def place(report):
    return report["symbol"], report["seq"]


def read_differently(records, old, new):
    """Stands in for a release with another rule: the same digests, and a different outcome."""
    for data in records:
        record = read_shard_record(data)
        record.entries = [(*head, item.replace(old, new)) for *head, item in record.entries]
        yield pack(record)


@pytest.mark.parametrize(
    ("old", "new"),
    [(b'"qty":40', b'"qty":41'), (b'"10.01"', b'"10.02"'), (b'"alo"', b'"mpl"')],
    ids=["size", "price", "counterparty"],
)
def test_a_release_that_would_rewrite_a_fill_stops_and_goes_on_from_a_clean_stop(old, new):
    bench = Bench()
    orders = [order("A", price="10.01", kind="alo"), order("B"), order("C", "sell", qty=40)]
    acknowledged = bench.client().exchange(*orders)
    shard = bench.processes["shard-1"]
    original = list(shard.disk.records)
    changed = list(read_differently(original, old, new))

    shard.crash()
    shard.disk.records = list(changed)
    with pytest.raises(Rewritten, match=r"start Arca 0\.0\.1, which wrote them, stop it cleanly"):
        shard.start()

    shard.disk.records = original
    shard.start()
    shard.node.stop(bench.now)
    shard.disk.records = changed
    bench.restart("shard-1")
    *reports, _ = bench.client().exchange({"type": "resend", "user": "ann"})
    assert reports == acknowledged
