import csv
import gzip
from collections import Counter
from decimal import Decimal
from itertools import groupby

import pytest

from arca import replay
from arca.formats.pillar.pcap_writer import PcapWriter
from arca.formats.recorded.away import read_away
from arca.protocol.times import parse_time
from support.shared import shared_path

AAPL_HOUR = "lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv"


@pytest.mark.parametrize(
    ("name", "messages", "executions", "reproduced"),
    [
        (AAPL_HOUR, 91_997, 4067, 4031),
        ("itch/AAPL_2020-01-30.itch", 10_000, 849, 849),
        ("databento/dbeq-basic-20240403.mbo.dbn.zst", 286_130, 98, 98),
        ("databento/ARL_2025-07-17_mbo.csv", 5886, 11, 11),
    ],
)
def test_executions_are_reproduced(name, messages, executions, reproduced):
    result = replay(shared_path(f"data/{name}"))
    assert (result.messages, result.executions, result.refused) == (messages, executions, 0)
    assert result.reproduced >= reproduced
    assert result.misses == ({"queue": 24, "unknown_order": 12} if name == AAPL_HOUR else {})


def test_the_aapl_hour_has_the_same_executions_after_a_capture(tmp_path):
    def trades(events):
        return [(e.ts, e.price, e.qty, e.aggressor) for e in events if e.type == "trade"]

    written, read = [], []

    def write(events):
        writer.add(events)
        written.extend(trades(events))

    with open(tmp_path / "aapl.pcap", "wb") as file:
        writer = PcapWriter(file)
        replay(shared_path(f"data/{AAPL_HOUR}"), on_events=write)
    result = replay(tmp_path / "aapl.pcap", on_events=lambda events: read.extend(trades(events)))
    assert read == written
    assert result.reproduced == result.executions == len(written) > 4000
    assert result.notes == []


def vendors_levels(row):
    return [
        [
            (
                Decimal(row[f"{side}_px_0{n}"]),
                int(row[f"{side}_sz_0{n}"]),
                int(row[f"{side}_ct_0{n}"]),
            )
            for n in range(10)
            if row[f"{side}_px_0{n}"]
        ]
        for side in ("bid", "ask")
    ]


def our_levels(orders):
    sides = []
    for side in ("buy", "sell"):
        shown = sorted((e.price, e.qty) for e in orders.values() if e.side == side and e.qty)
        levels = [(price, [qty for _, qty in at]) for price, at in groupby(shown, lambda e: e[0])]
        best_first = levels[::-1] if side == "buy" else levels
        sides.append([(price, sum(sizes), len(sizes)) for price, sizes in best_first[:10]])
    return sides


def test_the_arl_book_agrees_with_the_vendors_ten_levels():
    path = shared_path("data/databento/ARL_2025-07-17_mbo.csv")
    with path.open() as file:
        received = {row["sequence"]: parse_time(row["ts_recv"], 0) for row in csv.DictReader(file)}
    with gzip.open(shared_path("data/databento/ARL_2025-07-17_mbp10.csv.gz"), "rt") as file:
        expected = {received[row["sequence"]]: vendors_levels(row) for row in csv.DictReader(file)}
    events = []
    replay(path, on_events=events.extend)
    changes = [event for event in reversed(events) if event.type == "depth"]
    orders = {}
    for ts, levels in expected.items():
        while changes and changes[-1].ts <= ts:
            change = changes.pop()
            orders[change.order_id] = change
            if not change.qty:
                del orders[change.order_id]
        assert our_levels(orders) == levels
    assert len(expected) > 3000


def test_the_taq_day_is_locked_and_crossed_as_often_as_it_is_known_to_be():
    opens, closes = (parse_time(f"2018-01-02T{time}", 0) for time in ("09:30", "16:00"))
    bids, asks, spreads = {}, {}, Counter()
    for ts, quote in read_away([shared_path("data/taq/XXX_2018-01-02_quotes.csv.gz")]):
        bids[quote.venue], asks[quote.venue] = quote.bid, quote.ask or 10**12
        if opens <= ts < closes:
            spreads[max(-1, min(1, min(asks.values()) - max(bids.values())))] += 1
    assert (spreads[0], spreads[-1]) == (1349, 17)
