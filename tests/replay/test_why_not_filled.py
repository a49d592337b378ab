import json
import pickle
import subprocess

import pytest

from arca import ArcaError, Replay, replay
from support.deployment import ARCA, PATIENCE
from support.made_up import made_up
from support.recordings import lobster

ROWS = ["add 1 buy 300 10", "add 2 buy 50 10", "add 3 sell 100 10.05", "execute 1 buy 120 10"]
ROWS += ["delete 2 buy 50 10", "add 4 sell 100 10.02", "hidden 0 buy 40 10", "add 5 buy 100 9"]


def mine(**terms):
    return {"time": "10:00:03", "id": "A", "side": "buy", "qty": 100, "price": "10.00"} | terms


def why(story):
    return [line.strip() for line in story.rpartition("\nWhy it ")[2].splitlines()]


def arca(*arguments, **options):
    command = [*ARCA, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)


def test_an_order_behind_a_queue(tmp_path):
    story = replay(lobster(tmp_path, *ROWS), orders=[mine()], latency="0.5s").explain("A")
    assert "It had been sent at 10:00:03.000, 500 ms before." in story
    assert why(story) == [
        "was not filled",
        "It could trade for 4.5 s, and was at or above the PBB for all of that time.",
        "It joined the queue at 10.00 behind 350 shares.",
        "Of those, 120 traded and 50 were cancelled, and at the end 180 were still ahead.",
        "Traded here without it: 120 shares at its price.",
        "Traded in hidden executions and crosses, which a replay only prints: 40 shares at its "
        "price.",
        "The PBO came nearest at 10:00:06.000: it was 10.02, 0.02 from its price.",
    ]


@pytest.mark.parametrize(
    ("terms", "sentence"),
    [
        ({"price": "9.97"}, "The nearest trade was at 10.00, 0.03 away, at 10:00:04.000."),
        ({"price": "9.97"}, "was below the PBB all that time"),
        ({"side": "sell", "price": "10.05"}, "at or below the PBO for 60% of that time"),
        ({"tif": "ioc", "price": "10.01"}, "it was 10.05, 0.04 from its limit"),
        ({"kind": "non_displayed"}, "any displayed order that came later went ahead"),
        ({"kind": "mpl"}, "It never rested where it could trade."),
        ({"time": "10:00:00", "qty": 500}, "Why it got no more"),
        ({"time": "10:00:00"}, "Nothing was left."),
        ({"qty": 0}, "It never entered the book."),
    ],
)
def test_other_reasons(tmp_path, terms, sentence):
    assert sentence in replay(lobster(tmp_path, *ROWS), orders=[mine(**terms)]).explain("A")


def test_trades_through_it_at_other_venues(tmp_path):
    path = tmp_path / "trades.csv"
    rows = [f"2018-01-02 10:00:0{n},N,XYZ,,{n}00,{p},0" for n, p in ((1, 11), (4, 10), (5, 9.9))]
    path.write_text("\n".join(["DT,EX,SYMBOL,COND,SIZE,PRICE,CORR", *rows]))
    story = replay(path, orders=[mine()], protect_quote=False).explain("A")
    assert "400 shares at its price and 500 shares below its price." in story
    assert "Why" not in replay(path, orders=[mine()]).explain("A")


def test_a_strategys_order_is_told_from_a_fork_and_after_pickling_and_briefly(tmp_path):
    path = made_up(tmp_path)
    run = Replay(path, latency=lambda random: random.randrange(10**9), flow=30, start="10:01")
    fork = run.fork()
    id = fork.trader.order(side="buy", qty=100_000, price=fork.trader.book().bids[0].price)
    result = pickle.loads(pickle.dumps(fork.result()))
    story = result.explain(id)
    assert f"{result.orders[0].filled:,} shares in {len(result.fills)} fills" in story
    assert len(result.fills) > 30
    assert (story.count("\n\n"), "left out" in story) == (27, True)
    with pytest.raises(ArcaError, match="No order 'auto1' of yours"):
        run.result().explain(id)
    path.unlink()
    with pytest.raises(ArcaError, match="has changed or gone"):
        result.explain(id)


def test_a_recorded_order_with_the_same_id_is_not_told(tmp_path):
    story = replay(lobster(tmp_path, *ROWS), orders=[mine(id=1)]).explain(1)
    assert (story.startswith("Order 1 of trader"), story.count("\nOrder ")) == (True, 0)


def test_the_command_line_tells_the_same_even_of_a_pipe(tmp_path):
    path, orders = lobster(tmp_path, *ROWS), tmp_path / "mine.jsonl"
    orders.write_text(json.dumps(mine()))
    story = replay(path, orders=orders).explain("A")
    flags = ["--orders", orders, "--explain", "A"]
    assert arca("replay", "-", *flags, input=path.read_text()).stdout.endswith(f"\n\n{story}\n")
    assert json.loads(arca("replay", path, *flags, "--json").stdout)["explanation"] == story


def test_a_recording_given_to_arca_explain_gets_one_sentence(tmp_path):
    done = arca("explain", "A", lobster(tmp_path, *ROWS))
    assert (done.returncode != 0, done.stderr.count("\n")) == (True, 1)
    assert "is recorded market data" in done.stderr
