import copy
import itertools
import os
import random
import warnings

import pytest

from arca import ArcaError, Replay, replay
from arca.protocol.times import clock_text
from support.made_up import made_up
from support.recordings import lobster
from support.shared import shared_path

ROWS = ["add 1 buy 100 10", "add 2 sell 100 10.02", "execute 1 buy 40 10", "execute 1 buy 60 10"]
ROWS += ["add 3 buy 100 10.01", "execute 2 sell 100 10.02"]
SELL = {"side": "sell", "qty": 10, "price": "10.00"}


@pytest.fixture
def day(tmp_path):
    return lobster(tmp_path, *ROWS)


@pytest.fixture
def busy(tmp_path):
    return made_up(tmp_path)


class Maker:
    """Has every sort of state: a timer, a generator of chance, and a count of events."""

    def __init__(self):
        self.random, self.trades, self.timer = random.Random(5), 0, None

    def __call__(self, event, trader):
        self.trades += event.type == "trade"
        self.timer = self.timer or trader.every("7s", self.quote)

    def quote(self, trader):
        trader.cancel_all()
        for side, levels in zip(("buy", "sell"), trader.book(levels=1), strict=True):
            if levels:
                size = self.random.choice((100, 200)) + self.trades % 7 + trader.position() % 3
                trader.order(side=side, qty=size, price=levels[0].price)


def jitter(random):
    return f"{random.uniform(0, 900)}ms"


LAGS = dict.fromkeys(("entry_latency", "feed_latency", "report_latency"), jitter)


@pytest.mark.parametrize("options", [{}, LAGS | {"flow": 20, "seed": 3, "start": "10:00:20"}])
def test_a_fork_and_its_parent_each_give_what_an_unbroken_run_gives(busy, options):
    options = options | {"fees": {"added": "-0.002"}, "end": "10:03"}
    unbroken = replay(busy, strategy=Maker(), **options)
    run, forks = Replay(busy, strategy=Maker(), **options), []
    while not run.done:
        forks.append(run.fork())
        run.advance("77.3s")
    forks[1].advance("1s")
    forks.append(copy.deepcopy(forks[1]))
    assert len(unbroken.fills) > 10
    assert [each.result() for each in [run, *forks, run.fork()]] == [unbroken] * (len(forks) + 2)


def test_a_fork_of_real_quotes_and_trades_gives_the_same():
    files = [shared_path(f"data/taq/XXX_2018-01-02_{name}.csv.gz") for name in ("quotes", "trades")]
    orders = [{"time": "09:30:30", "id": "A", "side": "buy", "qty": 9000, "price": "158.30"}]
    options = {"orders": orders, "flow": 30, "end": "09:36", "latency": "1s"}
    run = Replay(files, **options)
    run.advance("09:30:30.5")
    unbroken = replay(*files, **options)
    assert run.fork().result() == run.result() == unbroken
    assert unbroken.fills


def test_branches_do_not_feel_each_other(day, tmp_path):
    run = Replay(day, csv=tmp_path / "events.csv")
    run.advance("1s")
    fork = run.fork()
    fork.trader.order(id="only-in-the-fork", **SELL)
    assert (fork.result().positions, run.trader.position(), run.done) == ({"XYZ": -10}, 0, False)
    assert run.result() == replay(day)
    assert "only-in-the-fork" not in (tmp_path / "events.csv").read_text()


SCRIPT = """
import itertools
numbers, count = itertools.count(1), 0

def size():
    global count
    count += 1
    return count

def strategy(event, trader, seen=[]):
    seen.append(event)
    trader.tally = getattr(trader, "tally", [])
    trader.tally.append(1)
    if event.type == "trade":
        qty = size() + len(seen) + len(trader.tally)
        trader.order(id=str(next(numbers)), side="buy", qty=qty, price="9.00")
"""


def script():
    names = {}
    exec(SCRIPT, names)
    return names["strategy"]


def closure():
    total, ids = 0, itertools.count()

    def again(trader):
        trader.order(id=str(next(ids)), side="buy", qty=total, price="9.00")
        trader.at(trader.now + 10**9, again)

    def strategy(event, trader):
        nonlocal total
        total += 1
        if total == 1:
            trader.at(trader.now, again)

    return strategy


@pytest.mark.parametrize("make", [script, closure])
def test_a_fork_has_its_own_globals_and_closures(day, make):
    unbroken = replay(day, strategy=make())
    run = Replay(day, strategy=make())
    run.advance("2s")
    fork = run.fork()
    assert run.result() == fork.fork().result() == fork.result() == unbroken
    assert len(unbroken.orders) >= 3


def test_a_timer_that_names_its_replay_acts_on_the_fork_in_the_fork(day):
    run = Replay(day)
    run.trader.at("10:00:02", lambda _: run.trader.order(**SELL))
    assert (run.fork().result().positions, run.trader.open_orders()) == ({"XYZ": -10}, [])


def in_the_class():
    class Strategy:
        calls = 0

        def __call__(self, event, trader):
            Strategy.calls += 1

    return Strategy()


def named_by_a_method():
    seen = []

    class Strategy:
        def __call__(self, event, trader):
            seen.append(event)

    return Strategy()


@pytest.mark.parametrize(
    ("make", "shared"),
    [
        (in_the_class, "the class Strategy"),
        (named_by_a_method, "the class Strategy"),
        (lambda: lambda event, trader: random.random(), "the module random"),
    ],
)
def test_state_that_stays_shared_is_told_of_in_both_branches(day, make, shared):
    run = Replay(day, strategy=make())
    for branch in (run.fork(), run):
        with pytest.warns(RuntimeWarning, match=shared):
            assert shared in branch.result().notes[-1]


def test_constants_of_a_class_are_no_cause_for_a_warning(day):
    class Strategy:
        sizes = {"trade": 100}  # noqa: RUF012

        def __call__(self, event, trader):
            self.last = self.sizes.get(event.type, SELL)

    with warnings.catch_warnings(action="error"):
        assert Replay(day, strategy=Strategy()).fork().result().notes == []


def test_a_fork_is_refused_what_it_cannot_have_and_the_replay_goes_on(day, tmp_path):
    ids = (str(number) for number in range(9))
    run = Replay(day, strategy=lambda event, trader: ids)
    with pytest.raises(ArcaError, match=r"own copy of the strategy's state.*generator"):
        run.fork()
    with (tmp_path / "log").open("w") as log, pytest.warns(RuntimeWarning, match="open files"):
        Replay(day, strategy=lambda event, trader: print(event, file=log)).fork()
    run = Replay(day)
    fork = run.fork()
    os.utime(day, ns=(1, 1))
    for call in (run.fork, fork.result):
        with pytest.raises(ArcaError, match="has changed or gone"):
            call()
    assert run.result().messages == 6


def test_a_step_includes_its_last_instant_and_the_last_step_ends_the_replay(day):
    run = Replay(day)
    run.advance("2s")
    assert (clock_text(run.trader.now), run.trader.book().bids[0].qty) == ("10:00:03.000", 60)
    run.advance("2.999s")
    assert not run.done
    run.advance("1h")
    assert (run.done, clock_text(run.trader.now)) == (True, "10:00:06.000")
    run.trader.order(**SELL)
    run.advance("1s")
    assert run.result().notes == ["What your trader sent after the replay was done was left out."]


def test_a_part_of_a_recording_has_the_book_as_it_was_and_counts_only_itself(day):
    seen = []
    orders = [{"id": id, **SELL, "time": f"10:00:0{id}"} for id in "135"]
    run = Replay(day, start="10:00:03", end="10:00:04.5", orders=orders, on_events=seen.extend)
    assert [side[0].qty for side in run.trader.book()] == [100, 100]
    result = run.result()
    assert [clock_text(ts) for ts in (result.start, result.end)] == ["10:00:03.000", "10:00:04.500"]
    assert (result.messages, result.executions, result.volume) == (2, 2, 100)
    assert ([order.id for order in result.orders], len(result.notes)) == (["3"], 3)
    assert [event.type for event in seen[:5]] == ["status", "depth", "depth", "quote", "pbbo"]
    assert min(event.ts for event in seen) == result.start


@pytest.mark.parametrize("lag", [0, "1ms"])
def test_a_strategy_is_first_told_how_things_stand_at_the_start(day, lag):
    quotes = []

    def strategy(event, trader):
        if event.type == "quote":
            quotes.append((clock_text(event.ts), event.bid_qty, trader.book().bids[0].qty))
            trader.stop()

    replay(day, start="10:00:02.5", strategy=strategy, feed_latency=lag)
    assert quotes == [("10:00:02.500", 100, 100)]


def test_files_may_come_as_a_list_or_from_a_glob(day):
    assert replay([day]) == replay(day.parent.glob("*.csv")) == replay(day)
    with pytest.raises(ArcaError, match="not a dict: your own orders go in orders="):
        replay([SELL])
    with pytest.raises(ArcaError, match="no file to read"):
        replay([])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda day: replay(day, start="11:00"), "the recording ends at 2016-09-01 10:00:06"),
        (lambda day: replay(day, end="09:00"), "the recording starts at 2016-09-01 10:00:01"),
        (lambda day: replay(day, start="10:00:03", end="10:00:02"), "and the start is"),
        (lambda day: replay(day, start="soon"), "The start is 'soon'"),
        (lambda day: Replay(day).advance(1), "with a unit"),
        (lambda day: Replay(day).advance("09:00"), "cannot go back"),
    ],
)
def test_faults(day, call, cause):
    with pytest.raises(ArcaError, match=cause):
        call(day)


def test_a_replay_that_an_error_broke_off_gives_no_result(day):
    run = Replay(day)
    run.trader.at("10:00:02", lambda _: run.fork())
    with pytest.raises(ArcaError, match="cannot advance or fork its own replay"):
        run.advance("5s")
    with pytest.raises(ArcaError, match="broken off"):
        run.result()
