"""The invariants over a whole day of real quotes and trades, with orders of every kind against it.

Every event of every input is checked. The book is checked after each input that touches an order,
and after one in a hundred of the others; with `ARCA_SEEDS` set, after all of them.
"""

import csv
import gzip
import heapq
from collections import Counter
from datetime import date

import pytest

from arca.protocol.prices import CENT
from arca.protocol.times import SECOND, stamp_on, time_of_day
from support.flow import Flow
from support.invariants.examiner import Examiner
from support.invariants.scenarios import chosen_seeds, seeds
from support.invariants.sides import BUY, SELL
from support.orders import KINDS
from support.shared import shared_path

DAY = date(2018, 1, 2)
ROWS_PER_REQUEST = 100
MOST_OPEN_ORDERS = 25
SEARCHING = chosen_seeds() is not None


def rows(name):
    """Without Arca's own rows (P), since we are Arca."""
    with gzip.open(shared_path(f"data/taq/XXX_{DAY}_{name}.csv.gz"), "rt") as file:
        midnight = stamp_on(DAY, 0)
        for row in csv.DictReader(file):
            if row["EX"] != "P":
                venue = "nyse" if row["EX"] == "N" else row["EX"]
                time = midnight + time_of_day(row["DT"][11:])
                yield row, {"symbol": "XXX", "venue": venue, "time": time}


def quotes():
    for row, quote in rows("quotes"):
        for side, column in (("bid", "BID"), ("ask", "ASK")):
            if float(row[column]) and int(row[f"{column}SIZ"]):
                quote |= {side: row[column], f"{side}_qty": 100 * int(row[f"{column}SIZ"])}
        yield quote | {"type": "away_quote"}


def trades():
    for row, trade in rows("trades"):
        yield trade | {"type": "away_trade", "price": row["PRICE"], "qty": int(row["SIZE"])}


class SamplingExaminer(Examiner):
    def passes_time_apart(self, ts):
        """Only when a timer may be due."""
        picture = self.picture
        timed = picture.state == "auction" or any(map(picture.crumbling.holds, (BUY, SELL)))
        return timed or picture.now // SECOND != ts // SECOND

    def looks_at_the_book(self):
        picture = self.picture
        routine = "id" not in picture.command and picture.step % 100
        return not routine or SEARCHING or any("user" in e for e in picture.events)


class FlowAtTheMarket(Flow):
    def request(self, picture):
        """An order or an instruction near the away midpoint."""
        bid, ask = picture.far[SELL], picture.far[BUY]
        if bid and ask:
            self.centre = (bid + ask) // (2 * CENT) * CENT
        if len(self.open) > MOST_OPEN_ORDERS:
            return self._target("cancel", self.random.choice(list(self.open)))
        return self.next()


@pytest.mark.parametrize("seed", seeds(1))
def test_the_invariants_hold_over_a_real_day(seed):
    options = {"symbols": ("XXX",), "centre": "157.00", "listing": "nyse", "kinds": KINDS}
    flow = FlowAtTheMarket(seed, 0, away=False, timed=False, **options)
    config, symbol = flow.setup()
    config |= {"time": f"{DAY}T03:45", "luld": "computed"}
    examiner = SamplingExaminer(config, symbol | {"auctions": True})
    accepted, count = Counter(), 0
    for count, row in enumerate(heapq.merge(quotes(), trades(), key=lambda r: r["time"]), 1):
        flow.observe(examiner.submit(row))
        if count % ROWS_PER_REQUEST == 0 or count < ROWS_PER_REQUEST * 4:
            examiner.picture.show(examiner.book())
            events = examiner.submit(flow.request(examiner.picture))
            accepted.update(event["kind"] for event in events if event["type"] == "accepted")
            flow.observe(events)
    assert count > 200_000
    if seed == 0:  # another may miss a rare kind by chance
        assert set(accepted) == set(KINDS)
        assert examiner.seen["removed"] > 100 and examiner.seen["routed"] > 100
