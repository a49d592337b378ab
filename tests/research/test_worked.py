"""The installed examples end as their filings say."""

import subprocess

import pytest

from arca import Exchange
from arca.research.worked.catalogue import all_examples
from support.deployment import ARCA

# For each example: facts that its run must show, and after "not", ones that it must not.
OUTCOMES = {
    "alo-takes": ["ALO removed 50 10.10", "bids ALO 150 10.10/10.09", "not asks"],
    "alo-odd-lot": ["bids ALO 100 10.08/10.08", "not trade"],
    "alo-provides": ["ALO added 100 10.10", "S removed 100 10.10", "bids ALO 200 10.10/10.09"],
    "alo-locks-hidden": [
        "B removed 100 10.09",
        "bids ALO 100 10.09/10.09",
        "asks A 100 10.09/None",
    ],
    "bid-stands": ["bids B 100 10.04/10.04", "not trade"],
    "bid-steps-back": ["B auction 100", "bids C 100 10.02/10.01"],
    "odd-lot-bids": ["quote 100 10.01 0 None"],
    "odd-lot-offers": ["quote 0 None 100 10.04"],
    "peg-crumbling": ["A removed 100 10.01", "B cancelled 100", "C removed 100 10.02"],
    "quote-changed": ["last step quote 100 10.03 100 10.05"],
    "quote-unchanged": ["quote 100 10.04 100 10.05", "not last step quote"],
    "second-instruction": ["A rejected cancel", "bids A2 100 10.01/10.01"],
    "utp-halt": ["A cancelled 100", "B cancelled 100", "not C cancelled"],
    "working-time": ["A auction 100", "B added 100 10.00", "not A added", "not B auction"],
}


def facts_of(event):
    match event.type:
        case "fill":
            yield f"{event.id} {event.liquidity} {event.qty} {event.price}"
        case "cancelled":
            yield f"{event.id} cancelled {event.qty}"
        case "rejected":
            yield f"{event.id} rejected {event.request}"
        case "trade":
            yield "trade"
        case "quote":
            yield f"quote {event.bid_qty} {event.bid} {event.ask_qty} {event.ask}"
        case "book":
            for side in ("bids", "asks"):
                for entry in getattr(event, side):
                    yield f"{side} {entry.id} {entry.qty} {entry.working}/{entry.display}"


@pytest.mark.parametrize("name", all_examples())
def test_an_example_ends_as_its_filing_says(name):
    exchange, facts = Exchange(), []
    for step in all_examples()[name].steps:
        events = [event for command in step.commands() for event in exchange.submit(command)]
        last = [fact for event in events for fact in facts_of(event)]
        facts += last
    facts += [f"last step {fact}" for fact in last]
    for wanted in OUTCOMES[name]:
        shown = any(fact.startswith(wanted.removeprefix("not ")) for fact in facts)
        assert shown != wanted.startswith("not "), (wanted, facts)


def arca(*arguments, **options):
    return subprocess.run([*ARCA, *arguments], capture_output=True, text=True, **options)


def test_the_list_has_every_example():
    names = [line.split()[0] for line in arca("examples").stdout.splitlines() if line[:1] == " "]
    assert sorted(names) == sorted(OUTCOMES)


def test_an_example_runs_step_by_step():
    text = arca("examples", "alo-takes", check=True).stdout
    marks = ["footnote 10", "1. Another", "2. Here", "3. An ALO", "bought 50 at 10.10", "outcome"]
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)


def test_an_examples_commands_can_be_explained():
    commands = arca("examples", "alo-odd-lot", "--commands", check=True).stdout
    assert "would have locked order S" in arca("explain", "ALO", "-", input=commands).stdout


@pytest.mark.parametrize("arguments", [["nothing"], ["--commands"]])
def test_a_wrong_name_gets_one_sentence(arguments):
    result = arca("examples", *arguments)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
