"""Stored data outlives the release that wrote it."""

import json
import shutil
from pathlib import Path

import pytest

from arca.protocol.messages import pack, read_shard_record
from arca.services.shard.actor import Rewritten
from support.deployment import Deployment
from support.plain_client import Dealer
from support.simulation.bench import Bench, order, types

STORED = Path(__file__).parent / "stored"


def within(old, new):
    """A later release may add fields."""
    if isinstance(old, dict):
        return all(within(value, new.get(key)) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return old == new


@pytest.mark.parametrize("release", sorted(path.name for path in STORED.iterdir()))
def test_a_directory_of_each_release_starts_and_goes_on(tmp_path, release):
    expected = json.loads((STORED / release / "expected.json").read_text())
    shutil.copytree(STORED / release, tmp_path / "x")
    with Deployment(tmp_path / "x", "--speed", 0) as exchange, Dealer(exchange) as client:
        for symbol, book in expected["books"].items():
            assert within(book, exchange.ctl("book", symbol))
        *reports, _ = client.exchange({"type": "resend", "user": "ann"})
        both = [sorted(each, key=place) for each in (expected["reports"], reports)]
        assert within(*both)
        (done,) = client.exchange(order("reserve", ref="first"))
        assert done["repeat"]
        assert "fill" in types(client.exchange(order("new", "sell")))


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
