import pytest

from arca.marketdata.generator import DEFAULT_VENUES, MAX_STEPS_AT_ONCE, AwayGenerator
from arca.protocol.parsing import parse_command
from arca.protocol.prices import DOLLAR, on_tick
from arca.protocol.public import Bands, Status, Trade
from arca.protocol.times import HOUR, NEVER, SECOND

START = 1_472_738_400 * SECOND


def run(generator, seconds, step=SECOND, start=START):
    ends = range(start + step, start + seconds * SECOND + 1, step)
    return [each for now in ends for each in generator.due(now)]


def quoting(price=20 * DOLLAR, **options):
    generator = AwayGenerator(START, **options)
    generator.add("XYZ", price)
    return generator


def status(state, ts):
    return Status("XYZ", ts, 1, state, "", "arca", 40 * DOLLAR, 10, 2, 0, 0)


def test_the_seed_alone_decides_the_flow():
    flow = repr(run(quoting(), 60))
    assert repr(run(quoting(), 60, step=SECOND // 100)) == flow
    assert repr(run(quoting(seed=2), 60)) != flow


@pytest.mark.parametrize("price", [100, 999_900, DOLLAR, 20 * DOLLAR, 700_000 * DOLLAR])
def test_the_market_is_valid_uncrossed_and_trades_at_its_best_prices(price):
    flow, quotes, trades = run(quoting(price), 600), {}, 0
    assert [ts for ts, _ in flow] == sorted(ts for ts, _ in flow)
    for _, command in flow:
        assert parse_command(command.to_dict()).to_dict() == command.to_dict()
        if command.type == "away_quote":
            quotes[command.venue] = command
            assert on_tick(command.bid) and on_tick(command.ask)
        bid, ask = max(q.bid for q in quotes.values()), min(q.ask for q in quotes.values())
        assert 0 < bid < ask
        if command.type == "away_trade":
            trades += 1
            assert command.price in (bid, ask)
    assert trades and set(quotes) == set(DEFAULT_VENUES)
    assert abs(bid - price) < price * 0.02


def test_it_follows_the_state_and_withdraws_in_a_halt():
    generator = AwayGenerator(START)
    generator.watch(status("pre_open", START))
    assert generator.next_at == NEVER
    generator.watch(status("core", START))
    first = run(generator, 10)[0][1]
    assert abs(first.bid - 40 * DOLLAR) < DOLLAR and first.bid_qty <= 100
    generator.watch(status("halted", START + 10 * SECOND))
    withdrawn = [command for _, command in generator.due(START + HOUR)][-len(DEFAULT_VENUES) :]
    assert {(q.venue, q.bid, q.ask) for q in withdrawn} == {(v, 0, 0) for v in DEFAULT_VENUES}
    assert generator.next_at == NEVER
    generator.watch(Trade("XYZ", START + HOUR, 1, 1, 50 * DOLLAR, 100, "halt"))
    generator.watch(status("core", START + HOUR))
    [(ts, reopened), *_] = run(generator, 1, start=START + HOUR)
    assert ts == START + HOUR and abs(reopened.bid - 50 * DOLLAR) < DOLLAR


def test_it_trades_only_within_the_bands():
    generator = quoting()
    run(generator, 5)
    generator.watch(Bands("XYZ", START, 1, 21 * DOLLAR, 21 * DOLLAR + 30_000, 0, "update"))
    flow = run(generator, 300, start=START + 5 * SECOND)
    prices = {command.price for _, command in flow if command.type == "away_trade"}
    assert 21 * DOLLAR <= min(prices) < max(prices) <= 21 * DOLLAR + 30_000


def test_many_symbols_and_a_jump_of_the_clock_cost_a_bounded_amount():
    generator = quoting()
    for number in range(10_000):
        generator.add(f"S{number}")
    now = START + 100 * HOUR
    assert 0 < len(generator.due(now)) < 1.5 * MAX_STEPS_AT_ONCE * len(DEFAULT_VENUES)
    assert generator.next_at > now
