"""Own orders in real days, held against what really happened."""

from collections import Counter
from decimal import Decimal

import pytest

from arca import Replay, replay
from arca.protocol.times import SECOND, parse_time
from support.shared import shared_path

AAPL_HOUR = "data/lobster/AAPL_2012-06-21_34200000_37800000_message_50.csv"
MIDNIGHT = parse_time("2012-06-21T00:00", 0)


def messages():
    for line in shared_path(AAPL_HOUR).read_text().splitlines():
        seconds, type, id, size, price, direction = line.split(",")
        side = "buy" if direction == "1" else "sell"
        ts = MIDNIGHT + int(Decimal(seconds) * SECOND)
        yield ts, int(type), id, side, int(size), Decimal(price) / 10_000


def twins(first):
    """The commands for a twin of each twentieth order, and what its real one filled."""
    commands, filled, added = [], {}, 0
    for ts, type, id, side, size, price in messages():
        head = {"time": ts - 1, "id": id}
        if type == 1:
            added += 1
            if added % 20 == first:
                filled[id] = 0
                commands.append(head | {"side": side, "qty": size, "price": price})
        elif id in filled and type == 2:
            commands.append(head | {"type": "reduce", "by": size})
        elif id in filled and type == 3:
            commands.append(head | {"type": "cancel"})
        elif id in filled and type == 4:
            filled[id] += size
    return commands, filled


def twins_alike(first):
    """For each pair in which either trades, whether they fill the same number of shares."""
    commands, real = twins(first)
    result = replay(shared_path(AAPL_HOUR), orders=commands)
    ours = Counter({order.id: order.filled for order in result.orders})
    return [ours[id] == real[id] for id in real if ours[id] or real[id]]


@pytest.mark.parametrize("firsts", [[0, 1], pytest.param(range(20), marks=pytest.mark.slow)])
def test_a_twin_fills_as_its_real_order_did(firsts):
    alike = [each for first in firsts for each in twins_alike(first)]
    print(f"{sum(alike):,} of {len(alike):,} pairs")
    assert len(alike) > 100 * len(firsts)
    assert sum(alike) >= 0.98 * len(alike)


def test_a_maker_at_the_best_prices_hardly_moves_them():
    def join(trader):
        trader.cancel_all()
        book = trader.book(levels=1)
        for side, levels in (("buy", book.bids), ("sell", book.asks)):
            trader.order(side=side, qty=100, price=levels[0].price)

    run = Replay(shared_path(AAPL_HOUR), latency="250us")
    run.trader.every("1s", join)
    result = run.result()
    print(f"drift {result.drift:.2%}, {len(result.fills):,} fills, P&L {result.pnl}")
    assert len(result.fills) > 500
    assert 0 < result.drift < 0.02
    assert not result.notes


def test_the_tape_has_each_share_once():
    events = []
    replay(shared_path(AAPL_HOUR), end="09:40", on_events=events.extend)
    added = {id for _, type, id, *_ in messages() if type == 1}
    recorded = Counter()
    for ts, type, id, _, size, _ in messages():
        if ts <= parse_time("09:40", MIDNIGHT) and (type == 5 or (type == 4 and id in added)):
            recorded["trade" if type == 4 else "away_trade"] += size
    assert {type: sum(e.qty for e in events if e.type == type) for type in recorded} == recorded


def test_a_file_of_one_level_is_called_too_shallow():
    path = shared_path("data/lobster/AMZN_2012-06-21_34200000_57600000_message_1.csv.gz")
    assert "too shallow" in replay(path, end="09:35").notes[0]


def test_no_trade_on_the_taq_day_prints_below_a_bid_that_is_left_unfilled():
    files = [shared_path(f"data/taq/XXX_2018-01-02_{name}.csv.gz") for name in ("quotes", "trades")]
    events = []
    bid = {"time": "09:35", "id": "A", "side": "buy", "qty": 1000, "price": "158.00"}
    result = replay(*files, orders=[bid], end="10:30", on_events=events.extend)
    assert result.orders[0].filled == 1000
    rested = events[events.index(result.reports[0]) : events.index(result.fills[-1])]
    below = [e.qty for e in rested if e.type == "away_trade" and e.price < 158]
    assert sum(below) <= sum(fill.qty for fill in result.fills[:-1])
    assert {fill.liquidity for fill in result.fills} == {"added"}
