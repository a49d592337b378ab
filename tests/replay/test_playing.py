import random

import pytest

from arca import ArcaError, replay
from support.recordings import MBO_HEADER, Itch, lobster


def played(path, **options):
    """The result, and the displayed book at the end as (side, price, size) in order of arrival."""
    shown = {}

    def follow(events):
        for event in events:
            if event.type == "depth":
                shown[event.order_id] = (event.side, str(event.price), event.qty)

    result = replay(path, on_events=follow, **options)
    return result, [entry for entry in shown.values() if entry[2]]


def counts(result):
    return result.executions, result.reproduced


def test_an_execution_arrives_as_an_order_and_meets_the_first_in_line(tmp_path):
    rows = ["add 1 buy 100 10", "add 2 buy 200 10", "reduce 1 buy 40 10", "execute 1 buy 60 10"]
    result, book = played(lobster(tmp_path, *rows, "execute 2 buy 50 10", "hidden 0 buy 9 10"))
    assert (result.messages, *counts(result), result.trades, result.volume) == (6, 2, 2, 2, 110)
    assert book == [("buy", "10.00", 150)]


@pytest.mark.parametrize("first_price", ["10", "10.01"])
def test_a_miss_is_counted_and_causes_no_other(tmp_path, first_price):
    adds = [f"add 1 buy 100 {first_price}", "add 2 buy 200 10", "add 3 buy 300 10"]
    later = [f"execute 1 buy 100 {first_price}", "execute 2 buy 200 10"]
    result, book = played(lobster(tmp_path, *adds, "execute 3 buy 150 10", *later))
    assert counts(result) == (3, 2)
    assert book == [("buy", "10.00", 150)]


def test_an_execution_of_an_order_from_before_the_file_touches_nothing(tmp_path):
    rows = ["add 1 buy 100 10", "execute 9 buy 100 10", "delete 8 buy 100 10"]
    result, book = played(lobster(tmp_path, *rows))
    assert (*counts(result), result.unknown, book) == (1, 0, 1, [("buy", "10.00", 100)])


def test_the_size_must_agree_too(tmp_path):
    result, book = played(lobster(tmp_path, "add 1 buy 100 10", "execute 1 buy 500 10"))
    assert (*counts(result), book) == (1, 0, [])


def test_an_order_that_a_later_one_crosses_had_left(tmp_path):
    result, book = played(lobster(tmp_path, "add 1 buy 100 10.02", "add 2 sell 30 10.01"))
    assert (result.stale, result.trades, book) == (1, 0, [("sell", "10.01", 30)])


def test_an_id_may_come_again(tmp_path):
    rows = ["add 1 buy 100 10", "delete 1 buy 100 10", "add 1 buy 70 10", "execute 1 buy 70 10"]
    assert counts(replay(lobster(tmp_path, *rows))) == (1, 1)


@pytest.mark.parametrize("resume_first", [True, False])
def test_orders_taken_in_a_halt_join_the_book_after_its_cross(tmp_path, resume_first):
    itch = Itch().add("XYZ", 1, "B", 100, 100_000).action("XYZ", "H")
    itch.add("XYZ", 2, "B", 200, 100_000).add("XYZ", 3, "S", 60, 99_000)
    if resume_first:
        itch.action("XYZ", "T")
    itch.execute_at("XYZ", 1, 60, 100_000, "N").execute_at("XYZ", 3, 60, 100_000, "N")
    itch.action("XYZ", "T").execute("XYZ", 1, 40).execute("XYZ", 2, 50)
    result, book = played(itch.save(tmp_path))
    assert (*counts(result), result.volume, result.refused) == (2, 2, 90, 0)
    assert book == [("buy", "10.00", 150)]


def test_a_replaced_order_goes_to_the_back(tmp_path):
    itch = Itch().add("XYZ", 1, "S", 100, 100_000).add("XYZ", 2, "S", 100, 100_000)
    itch.replace("XYZ", 1, 3, 80, 100_000).execute("XYZ", 2, 100).execute("XYZ", 3, 80)
    assert counts(replay(itch.save(tmp_path))) == (2, 2)


def test_a_modify_keeps_its_place_only_if_it_shrinks_and_away_quotes_do_not_interfere(tmp_path):
    rows = ["41 A A 9.99 500 0 192", "2 A B 10 100 1 0", "2 A B 10 150 2 0", "2 A B 10 100 3 0"]
    rows += ["2 M B 10 200 1 0", "2 M B 10 100 2 0", "2 F B 10 100 2 0", "2 F B 10 100 3 0"]
    lines = [row.replace(" ", ",1,", 1).replace(" ", ",") for row in rows]
    path = tmp_path / "mbo.csv"
    path.write_text("\n".join([MBO_HEADER, *[f"2025-07-17T14:00:00Z,{x},XYZ" for x in lines]]))
    result, book = played(path)
    assert (*counts(result), book) == (2, 2, [("buy", "10.00", 200)])


def test_days_follow_each_other_each_with_its_own_book(tmp_path):
    first = lobster(tmp_path, "add 1 buy 100 10", "add 2 sell 100 10.01")
    rows = [
        "add 3 buy 100 10",
        "add 1 buy 50 10.01",
        "execute 1 buy 50 10.01",
        "execute 3 buy 9 10",
    ]
    second = lobster(tmp_path, *rows, name="XYZ_2016-09-02_message.csv")
    result = replay(second, first)
    assert (*counts(result), result.stale) == (2, 2, 0)


def test_refused_orders_are_told_of(tmp_path):
    result = replay(lobster(tmp_path, "add 1 buy 100 10", "add 2 buy 100 10.001"))
    assert result.refused == 1
    assert "refused 1 recorded orders" in result.notes[0]
    with pytest.raises(ArcaError, match="refused every recorded order, the first at 2016-09-01"):
        replay(lobster(tmp_path, "add 1 buy 100 10.001"))


@pytest.mark.parametrize("seed", range(5))
def test_the_book_ends_as_recorded_whichever_orders_traded(tmp_path, seed):
    draw, rows, resting, in_line = random.Random(seed), [], {}, 0
    for id in range(400):
        if len(resting) < 3 or draw.random() < 0.45:
            side = draw.choice(["buy", "sell"])
            cents = 1000 + draw.randint(1, 2) * (1 if side == "sell" else -1)
            resting[id] = [side, cents, draw.randint(1, 300)]
            rows.append(f"add {id} {side} {resting[id][2]} {cents / 100}")
            continue
        chosen, type = draw.choice(list(resting)), draw.choice(["execute", "reduce"])
        side, cents, size = resting[chosen]
        same_side = [each for each in resting if resting[each][0] == side]
        first = min(same_side, key=lambda each: abs(resting[each][1] - 1000))
        in_line += type == "execute" and chosen == first
        shares = draw.choice([size, size, draw.randint(1, size)])
        rows.append(f"{type} {chosen} {side} {shares} {cents / 100}")
        resting[chosen][2] -= shares
        if shares == size:
            del resting[chosen]
    result, book = played(lobster(tmp_path, *rows))
    assert 0 < result.reproduced == in_line < result.executions
    recorded = [(side, f"{cents / 100:.2f}", size) for side, cents, size in resting.values()]
    assert sorted(book, key=lambda e: e[:2]) == sorted(recorded, key=lambda e: e[:2])
