"""`arca explain`: what an order's story says, and that it leaves nothing out."""

import json
import subprocess

import pytest

from arca import Client
from arca.protocol.reports import Accepted, Fill, Priced
from arca.research.explain.history import file_history
from arca.research.explain.narrator import Narrator
from arca.research.explain.standing import Standing
from arca.research.explain.words import listed, ordinal
from arca.research.worked.catalogue import find_example
from support.deployment import ARCA, Deployment
from support.flow import generate
from support.shared import ROOT


def order(id, side, qty, price, kind="limit", **terms):
    return {
        "type": "order",
        "id": id,
        "side": side,
        "qty": qty,
        "price": price,
        "kind": kind,
    } | terms


def away(bid, ask, venue="EDGX"):
    quote = {"bid": bid, "bid_qty": 100, "ask": ask, "ask_qty": 100}
    return {"type": "away_quote", "venue": venue, **quote}


def cancel(id, **terms):
    return {"type": "cancel", "id": id} | terms


def write(path, commands):
    symbolless = ("clock", "config")
    lines = (
        c if c["type"] in symbolless or "all" in c else {"symbol": "XYZ"} | c for c in commands
    )
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return str(path)


@pytest.fixture
def tell(tmp_path):
    """The sentences of each passage, without those that sum up a paragraph."""

    def passages(id, *commands):
        steps = file_history(write(tmp_path / "day.jsonl", commands), pytest.fail)
        (story,) = Narrator(id).tell(steps)
        told = [[s for s in each.sentences if " in short: " not in s] for each in story.passages]
        return [*told, story.summary()]

    return passages


def test_an_alo_is_told_with_each_price_its_cause_its_paragraph_its_place_and_its_fills(tell):
    assert tell(
        "A",
        away("10.00", "10.10"),
        order("S", "sell", 50, "10.09", user="bob"),
        order("Q", "buy", 200, "10.08"),
        order("A", "buy", 300, "10.09", "alo"),
        order("far", "buy", 100, "9.90"),
        cancel("Q"),
        cancel("S", user="bob"),
        away("10.00", "10.08"),
        order("T", "sell", 100, "10.09", user="bob"),
    ) == [
        [
            "It arrived: an ALO Order to buy 300 shares with a limit of 10.09.",
            "The PBBO was 10.08 x 10.10.",
            "It was priced to work and be displayed at 10.08, with Priority 2 "
            "(Rule 7.31P(e)(2)(B)(iii)).",
            "At its limit it would have locked bob's order S, displayed at 10.09.",
            "It was second in the queue at 10.08, behind 200 shares of order Q.",
        ],
        ["trader asked to cancel order Q.", "It was first in the queue at 10.08."],
        [
            "bob asked to cancel order S, and the PBBO went from 10.08 x 10.10 to 10.09 x 10.10.",
            "It was re-priced to work and be displayed at 10.09, with Priority 2 "
            "(Rule 7.31P(e)(2)(C)(i)).",
            "That was its limit.",
            "It was first in the queue at 10.09.",
        ],
        [
            "EDGX quoted 10.00 x 10.08, and the PBBO went from 10.09 x 10.10 to 10.09 x 10.08.",
            "It stood its ground against the offer of 10.08 on EDGX.",
        ],
        [
            "bob sent order T, a Limit Order to sell 100 shares with a limit of 10.09.",
            "It bought 100 shares at 10.09 from bob's order T, as the provider, which left 200.",
        ],
        "In all it traded 100 shares at 10.09. It is still open, for 200 shares.",
    ]


def test_a_sell_names_the_venues_whose_bid_holds_it(tell):
    quotes = away("10.00", "10.10"), away("10.00", "10.10", "IEX"), away("9.99", "10.10", "BATS")
    arrival, _ = tell("A", *quotes, order("A", "sell", 100, "9.98", "arca_only"))
    assert "At its limit it would have crossed the bid of 10.00 on EDGX and IEX." in arrival


def test_a_venue_that_a_route_has_emptied_is_not_blamed(tell):
    quotes = away("10.00", "10.10"), away("10.00", "10.11", "IEX")
    taker = order("R", "buy", 100, "10.10")
    arrival, _ = tell("A", *quotes, taker, order("A", "buy", 100, "10.11", "alo"))
    assert "At its limit it would have locked the offer of 10.11 on IEX." in arrival


def test_a_hidden_pegs_later_prices_come_from_the_book(tell):
    moves = away("10.00", "10.05"), away("10.05", "10.05"), away("10.10", "10.20")
    story = tell("M", away("10.00", "10.10"), order("M", "buy", 100, "10.08", "mpl"), *moves)
    assert [passage[1] for passage in story[1:-1]] == [
        "It then worked at 10.025, which was the midpoint (Rule 7.31P(d)(3)).",
        "It could not trade while the PBBO was locked.",
        "It could not trade while the midpoint was above its limit.",
    ]


def test_a_peg_that_is_not_yet_live_waits_for_its_session_and_not_for_the_pbbo(tell):
    arrival, _ = tell("M", order("M", "buy", 100, "10.08", "mpl", sessions=["late"]))
    assert arrival[-1] == "It waited for one of its sessions to begin."


def test_a_market_order_waits_inside_its_collar(tell):
    listing = {"type": "symbol", "prior_close": "10.00"}
    arrival, _ = tell("M", listing, away("10.00", "11.50"), order("M", "buy", 100, None, "market"))
    assert arrival[2:4] == [
        "It was priced to work at 10.99, unseen, with Priority 1 (Rule 7.31P(a)(1)(B)).",
        "That was one tick inside its collar.",
    ]


def test_a_discretionary_peg_tells_when_it_had_and_used_its_discretion(tell):
    commands = [each for step in find_example("peg-crumbling").steps for each in step.commands()]
    used = "To do so it used its discretion, going above its working price."
    assert [passage[-1] for passage in tell("PEG", *commands)[1:-1]] == [
        used,
        "The PBB was found to be unstable, so it could use no discretion (Rule 7.31P(h)(3)(D)).",
        "The PBB was no longer unstable, so it had its discretion again.",
        used,
    ]


def test_both_orders_of_a_lock_are_told_of_it(tell):
    orders = (
        order("S", "sell", 100, "10.09", "non_displayed"),
        order("A", "buy", 100, "10.09", "alo"),
    )
    lock = "It was locked with order {} at 10.09, and they did not trade."
    assert lock.format("S") in tell("A", *orders)[0]
    assert tell("S", *orders)[1][1:] == [lock.format("A")]


def test_a_refilled_reserve_order_goes_to_the_back(tell):
    reserve = order("R", "buy", 500, "10.00", display_qty=100)
    story = tell("R", reserve, order("B", "buy", 200, "10.00"), order("S", "sell", 100, "10.00"))
    assert story[-2][-2:] == [
        "Its displayed part of 100 was second in the queue at 10.00, behind 200 shares of order B.",
        "Its reserve of 300 was third in the queue at 10.00, "
        "behind 300 shares of order B and its own.",
    ]


def test_what_the_clock_causes_is_not_laid_to_the_next_order(tell):
    story = tell(
        "M",
        order("B", "buy", 100, "10.00", time="09:00"),
        order("M", "sell", 300, None, "moo"),
        order("later", "buy", 100, "9.00", time="09:45"),
    )
    assert story[0][-1] == "It waited for the next opening or halt auction."
    assert story[1] == [
        "It was time for the Core session.",
        "It sold 100 shares at 10.00 in the Core Open Auction, which left 200.",
    ]
    assert story[2][0].startswith("The Auction Processing Period ended")
    assert story[2][1] == "200 shares were cancelled, as its auction was over (Rule 7.31P(c))."


def test_a_replacement_begins_with_what_was_left(tell):
    trade = order("A", "buy", 300, "10.00"), order("S", "sell", 100, "10.00")
    replace = {"type": "replace", "id": "A", "new_id": "B", "price": "10.01"}
    assert tell("A", *trade, replace)[-1].endswith("It went on as order B.")
    beginning, summary = tell("B", *trade, replace)
    assert "as a Limit Order to buy 200 shares with a limit of 10.01." in beginning[1]
    assert summary == "Nothing was filled. It is still open, for 200 shares."


def test_a_rejected_order_has_its_reason_and_paragraph(tell):
    arrival, summary = tell("A", away("10.00", "10.10"), order("A", "buy", 100, "12.00"))
    assert arrival[-2] == "The order was rejected."
    assert arrival[-1].endswith("(Rule 7.31P(a)(2)(B)).")
    assert summary == "It never entered the book."


def test_numbers_and_lists_read_as_english():
    assert list(map(ordinal, (2, 4, 11, 21, 112, 1003))) == [
        *("second", "4th", "11th", "21st", "112th", "1,003rd")
    ]
    assert [listed("abcde"[:count]) for count in (1, 2, 5)] == [
        *("a", "a and b", "a, b, c and 2 more")
    ]


def all_stories(path, ids):
    narrators, reports = [Narrator(id) for id in ids], []
    for step in file_history(path, lambda *_: None):
        reports += step.events
        for narrator in narrators:
            narrator.tell([step])
    return [story for narrator in narrators for story in narrator.tell([])], reports


@pytest.mark.parametrize("seed", range(6))
def test_in_any_flow_every_price_and_fill_is_told_and_no_move_is_missed(
    seed, tmp_path, monkeypatch
):
    options = {"halts": seed % 2, "days": seed % 3, "crumbles": seed % 4 == 0, "bands": "given"}
    commands = generate(seed, 150, corporate_actions=True, **options)
    path = write(tmp_path / "flow.jsonl", commands)
    ids = sorted({each[key] for each in commands for key in ("id", "new_id") if key in each})
    stories, events = all_stories(path, ids)
    sentences = [s for story in stories for passage in story.passages for s in passage.sentences]
    for kind, starts in (
        (Fill, ("It bought", "It sold", "It crossed")),
        (Priced, ("It was priced", "It was re-priced", "It was given")),
    ):
        assert sum(s.startswith(starts) for s in sentences) == sum(type(e) is kind for e in events)
    assert len(stories) >= sum(isinstance(event, Accepted) for event in events) > 0

    monkeypatch.setattr(Standing, "may_have_changed", lambda *_: True)
    watched, _ = all_stories(path, ids)
    assert [story.passages for story in stories] == [story.passages for story in watched]


def explain(*arguments, **options):
    command = [*ARCA, "explain", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **options)


def test_the_story_in_the_manual_is_what_its_command_prints():
    page = (ROOT / "docs/explain.md").read_text()
    assert "$ arca examples alo-locks-hidden --commands | arca explain ALO -\n" in page
    commands = subprocess.check_output([*ARCA, "examples", "alo-locks-hidden", "--commands"])
    assert explain("ALO", "-", input=commands.decode(), check=True).stdout in page


def test_every_order_with_the_id_is_told_unless_one_is_chosen(tmp_path):
    orders = [order("1", "buy", 100, 10, user=u, symbol=s) for u in "ab" for s in ("XYZ", "ABC")]
    path = write(tmp_path / "day.jsonl", orders)
    assert explain("1", path).stdout.count("Order 1 of ") == 4
    text = explain("1", path, "--user", "b", "--symbol", "ABC").stdout
    assert text.startswith(
        "Order 1 of b in ABC\n\n10:00:00.000 on 2016-09-01, New York time (line 4)"
    )
    assert text.count("Order 1 of ") == 1


def test_a_bad_line_is_reported_and_the_story_is_still_told(tmp_path):
    result = explain(
        "A", write(tmp_path / "day.jsonl", [{"type": "x"}, order("A", "buy", 100, 10)])
    )
    assert (result.returncode, result.stderr[:13]) == (1, "arca: line 1:")
    assert "It is still open" in result.stdout


def test_a_users_text_cannot_steer_the_terminal(tmp_path):
    halt = {"type": "halt", "reason": "\x1b[2J\nIt sold"}
    text = explain("A", write(tmp_path / "day.jsonl", [order("A", "buy", 100, 10), halt])).stdout
    assert "Trading was halted (\\x1b[2J\\nIt sold)" in text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["B", "day.jsonl"], "day.jsonl has no order 'B'"),
        (["A", "none.jsonl"], "none.jsonl"),
        (["day.jsonl", "A"], "`arca explain A day.jsonl`"),
        (["A"], ".arca holds no exchange"),
        (["A", "day.jsonl", "--dir", "."], "not both"),
    ],
)
def test_a_mistake_gets_one_sentence(tmp_path, arguments, cause):
    write(tmp_path / "day.jsonl", [order("A", "buy", 100, 10)])
    result = explain(*arguments, cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert cause in result.stderr


def test_an_exchanges_directory_is_explained_while_it_runs_and_afterwards(tmp_path):
    flags = "--symbols", "XYZ,ABC", "--shards", "2", "--at", "10:00"
    with Deployment(tmp_path / "x", *flags) as exchange:
        with Client(exchange.directory, user="ann") as client:
            client.order(symbol="XYZ", id="S", side="sell", qty=50, price="10.09")
            client.order(symbol="XYZ", id="A", side="buy", qty=100, price="10.09", kind="alo")
            client.cancel(symbol="XYZ", id="S")
        running = explain("A", "--dir", exchange.directory, check=True).stdout
    assert "would have locked order S" in running
    assert "re-priced to work and be displayed at 10.09" in running
    assert explain("A", exchange.directory).stdout == running
