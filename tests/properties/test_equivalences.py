"""Two runs that differ in a way that must not matter give the same events."""

from functools import partial
from random import Random

import msgspec
import pytest

from arca.protocol.parsing import parse_command
from arca.protocol.times import parse_time
from arca.services.embedded.wiring import LocalExchange
from support.crowds import CROWDS, crowd
from support.flow import Flow
from support.invariants.examiner import exchange_for, unless_refused
from support.invariants.scenarios import EXTREMES, SCENARIOS, includes_the_usual, seeds
from support.invariants.shrinking import holds
from support.mirror import mirrored

SYMMETRIC = {
    **{name: SCENARIOS[name] for name in ("core", "hidden", "pegs")},
    "bands": {"bands": "given", "corners": True},
    "days": {"days": 1, "halts": True},
    "breakers": {"days": 2, "halts": True, "breakers": True, "busts": True},
}
# Each of the last four makes common an input whose only effect is one that settling must see: a
# last sale, a bust of one, an away quote behind the best, the end of a crumbling quote.
SHORTCUTS = {
    **SCENARIOS,
    **EXTREMES,
    "amended days": SCENARIOS["amended"] | {"days": 1, "halts": True, "bands": "given"},
    "collared": {"kinds": ("limit", "market", "market"), "tight": True, "away_fills": "instant"},
    "busted": {"kinds": ("limit", "market", "market"), "tight": True, "busts": True},
    "inside limits": {"kinds": ("limit", "inside_limit"), "crumbles": True},
    "unstable": {"kinds": ("discretionary_peg", "non_displayed"), "crumbles": True},
}
FEW = (0, 1, 3, 16)  # with the first, even a small book gets every index


def recorded(seed, **options):
    """A flow's commands, with its instructions aimed at open orders."""
    flow = Flow(seed, 250, **options)
    commands = flow.setup()
    exchange = exchange_for(commands[0])
    for symbol in commands[1:]:
        exchange.submit(symbol)
    for _ in range(250):
        commands.append(flow.next())
        flow.observe(answer(exchange, commands[-1]))
    return commands


def answer(exchange, command):
    return [event.to_dict() for event in unless_refused(exchange.submit, command) or ()]


def run(commands):
    exchange = exchange_for(commands[0])
    return [event for command in commands[1:] for event in answer(exchange, command)]


def streams(events, without=()):
    """Each order's reports and each public topic, in order."""
    result = {}
    for event in events:
        kept = {key: value for key, value in event.items() if key not in without}
        result.setdefault((event["symbol"], event.get("id", event["type"])), []).append(kept)
    return result


def the_mirror_agrees(commands):
    commands = [mirrored(mirrored(command)) for command in commands]  # no short sales
    reflection = [mirrored(event) for event in run([mirrored(each) for each in commands])]
    loose = ("text", "seq")
    events, reflection = (
        [e for e in each if e["type"] != "depth"] for each in (run(commands), reflection)
    )
    for event in events + reflection:
        if event["type"] == "imbalance":  # a collar is a percentage, which no mirror keeps
            del event["lower"], event["upper"]
    assert streams(events, loose) == streams(reflection, loose)


@pytest.mark.parametrize("name", SYMMETRIC)
def test_the_mirrored_scenario_gives_the_mirrored_result(name):
    for seed in seeds(6):
        holds(the_mirror_agrees, recorded(seed, **SYMMETRIC[name]))


def two_exchanges(commands):
    rules, start = parse_command(commands[0]).rules, parse_time(commands[0]["time"], 0)
    return LocalExchange(rules, start), LocalExchange(rules, start)


def both_answer_alike(one, other, fields):
    ts = parse_time(fields["time"], one.now) if "time" in fields else one.now
    first, second = (
        unless_refused(lambda fields, each=each: each.apply(parse_command(fields), ts), fields)
        for each in (one, other)
    )
    assert first == second


def restoring_changes_nothing(commands):
    steady, restored = two_exchanges(commands)
    for fields in commands[1:]:
        both_answer_alike(steady, restored, fields)
        stored = msgspec.msgpack.encode(restored.dump())
        restored = LocalExchange.load(msgspec.msgpack.decode(stored))
    assert restored.dump() == steady.dump()


@pytest.mark.parametrize("name", SCENARIOS)
def test_a_market_restored_after_every_input_goes_on_identically(name):
    for seed in seeds(2):
        holds(restoring_changes_nothing, recorded(seed, **SCENARIOS[name]))


def the_shortcuts_change_nothing(commands, few):
    quick, thorough = two_exchanges(commands)
    quick.market.context.few = few
    thorough.market.context.shortcuts, thorough.market.context.few = False, len(commands)
    for fields in commands[1:]:
        both_answer_alike(quick, thorough, fields)


@pytest.mark.parametrize("name", SHORTCUTS)
def test_an_engine_that_never_skips_settling_gives_the_same_events(name):
    for seed in seeds(4):
        check = partial(the_shortcuts_change_nothing, few=FEW[seed % len(FEW)])
        holds(check, recorded(seed, **SHORTCUTS[name]))


@pytest.mark.parametrize("name", CROWDS)
def test_a_crowded_book_gives_the_same_events_without_its_indexes(name):
    for seed in seeds(8):
        holds(partial(the_shortcuts_change_nothing, few=FEW[seed % len(FEW)]), crowd(name, seed))


def bystanders_change_nothing(commands):
    """Hidden orders far from the market take the book off its fast paths, and settle it again."""
    random, crowded = Random(0), commands[:2]
    for number, command in enumerate(commands[2:]):
        kind = random.choice(("non_displayed", "mpl", "market_peg", "discretionary_peg"))
        side, price = random.choice((("buy", "0.05"), ("sell", "19.95")))
        who = {"symbol": "XYZ", "user": "bystander", "id": f"b{number}"}
        order = {"type": "order", "kind": kind, "side": side, "qty": 100, "price": price}
        crowded += [command, order | who, {"type": "book", "symbol": "XYZ"}]
        crowded.append({"type": "cancel"} | who | {"id": f"b{number - 3}"})
    events = [e for e in run(crowded) if e.get("user") != "bystander" and e["type"] != "book"]
    numbers = ["order_id", "replaced_by"]
    assert streams(events, numbers) == streams(run(commands), numbers)


@pytest.mark.parametrize("name", SCENARIOS)
def test_hidden_orders_that_never_trade_show_in_no_other_event(name):
    for seed in seeds(1):
        holds(bystanders_change_nothing, recorded(seed, **SCENARIOS[name]))


@pytest.mark.parametrize("name", ["days", "breaker days"])
def test_symbols_do_not_affect_each_other(name):
    for seed in seeds(3):
        commands = recorded(seed, symbols=("XYZ", "ABC"), **SCENARIOS[name])
        clock = {"type": "clock", "time": commands[-1]["time"]}
        alone = [command for command in commands if command.get("symbol") != "ABC"]
        together = [event for event in run(commands) if event["symbol"] == "XYZ"]
        assert together == run([*alone, clock])


def test_a_symbol_that_joins_is_halted_whenever_one_listed_from_the_start_is():
    joined_in_a_halt = 0
    for seed in seeds(3):
        config, _, *commands = recorded(seed, breakers=True, days=seed % 3, kinds=("limit",))
        exchange, symbols = exchange_for(config), []
        for number, command in enumerate(c for c in commands if c["type"] == "index"):
            symbols.append(f"S{number}")
            [status, *_] = exchange.submit({"type": "symbol", "symbol": symbols[-1]})
            joined_in_a_halt += status.state == "halted"
            answer(exchange, command)
            books = [exchange.submit({"type": "book", "symbol": each})[-1] for each in symbols]
            assert len({book.state == "halted" for book in books}) == 1, f"seed {seed}"
    assert joined_in_a_halt or not includes_the_usual(3), "the flow tested too little"
