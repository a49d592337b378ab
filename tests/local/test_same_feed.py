"""`arca.Exchange` publishes what the real actors publish, for the same commands at the same times.

The actors run on a clock that only the operator moves, and each command is answered in full before
the next is sent. On a running clock a band or a pause reaches its shard a little later.
"""

from collections import defaultdict

import orjson
import pytest
from msgspec.structs import replace

from arca import Exchange
from arca.client.follower import TYPES
from arca.protocol.parsing import parse_command
from arca.protocol.public import PublicEvent
from arca.protocol.times import parse_time
from arca.protocol.transport.addresses import AWAY, OPERATOR, ORDERS
from arca.services.config import parse_config
from support.flow import Flow
from support.invariants.examiner import unless_refused
from support.invariants.scenarios import SCENARIOS, seeds
from support.orders import KINDS
from support.simulation.clients import Wire
from support.simulation.world import World

COMMANDS = 300
USUAL_SEEDS = 2
_LULD = {"bands": "computed", "listing": "arca"}
# Each has the options of its flow, and settings over those that the flow draws.
MIXES = {
    "halts": ({"kinds": KINDS, "halts": True, "bands": "given", "operator": True}, {}),
    "pauses": (_LULD, {"luld_tier2_percent": 0.1, "luld_limit_state_s": 1}),
    # A symbol can stay at its band all day, and the flow's short pauses would come by the thousand.
    "days": (_LULD | {"days": 2, "kinds": KINDS, "halts": True}, {"luld_pause_s": 1800}),
    "auctions": (SCENARIOS["auctions"], {}),
    "short sales": (SCENARIOS["breaker days"] | {"busts": True}, {}),
    "breakers": (SCENARIOS["breakers"], {}),
}


def public(events):
    return [event.to_dict() for event in events if isinstance(event, PublicEvent)]


def run_embedded(mix, seed):
    """The flow's setup, its other commands, and the public events that they cause."""
    options, settings = MIXES[mix]
    flow = Flow(seed, COMMANDS, symbols=("XYZ", "ABC"), **options)
    config, *listings = flow.setup()
    exchange, setup, commands = Exchange(), [config | settings, *listings], []
    events = [event for command in setup for event in exchange.submit(command)]
    for _ in range(COMMANDS):
        commands.append(flow.next())
        caused = exchange.submit({"type": "clock", "time": commands[-1]["time"]})
        caused += unless_refused(exchange.submit, commands[-1]) or ()
        flow.observe([event.to_dict() for event in caused])
        events += caused
    return setup, commands, public(events)


class Actors:
    """The controller, the router, market data and two shards, with a client on each socket."""

    def __init__(self, config, *listings):
        text = f'[exchange]\nshards = 2\n[clock]\nat = "{config["time"]}"\nspeed = 0\n'
        for listing in listings:
            text += f"[symbols.{listing['symbol']}]\n"
            for key in listing.keys() - {"type", "symbol"}:
                text += f'{key} = "{listing[key]}"\n'
        self.world = World(replace(parse_config(text), rules=parse_command(config).rules))
        self.orders, self.away, self.operator = (
            Wire(self.world, port) for port in (ORDERS, AWAY, OPERATOR)
        )
        self.world.run_until(lambda: self.operator.ask({"type": "status"})[0]["ready"])

    def submit(self, command):
        ts = parse_time(command["time"], 0)
        self.advance(ts)
        command = {key: value for key, value in command.items() if key != "time"}
        if command["type"] in ("order", "cancel", "reduce", "replace"):
            self.orders.exchange(command)
        elif command["type"] in ("away_quote", "away_trade"):
            self.away.exchange(command)
        else:
            self.operator.ask(command)
        self.advance(ts)  # answered once the bands and pauses that it caused are applied

    def advance(self, ts):
        [answer] = self.operator.ask({"type": "clock", "time": ts})
        assert answer["type"] == "applied", answer

    def feed(self):
        lines = [line for _, frame in self.world.published for line in frame.splitlines()]
        return [event for event in map(orjson.loads, lines) if event["type"] != "heartbeat"]


def by_topic(events):
    topics = defaultdict(list)
    for event in events:
        topics[event["type"], event["symbol"]].append(event)
    return dict(topics)


@pytest.mark.parametrize("seed", seeds(USUAL_SEEDS))
@pytest.mark.parametrize("mix", MIXES)
def test_the_embedded_exchange_gives_the_feed_of_the_real_actors(mix, seed):
    setup, commands, events = run_embedded(mix, seed)
    actors = Actors(*setup)
    for command in commands:
        actors.submit(command)
    assert by_topic(actors.feed()) == by_topic(events)


def test_an_advance_straight_after_a_resume_changes_the_bands_on_time():
    config = {"type": "config", "auction_processing_ms": 20, "time": "2016-09-01T15:30"}
    listing = {"type": "symbol", "symbol": "XYZ", "prior_close": "10.00"}
    commands = [
        {"type": "halt", "symbol": "XYZ", "time": "2016-09-01T15:30"},
        {"type": "resume", "symbol": "XYZ", "time": "2016-09-01T15:31"},
        {"type": "book", "symbol": "XYZ", "time": "2016-09-01T15:45"},  # bands widen at 15:35
    ]
    actors, exchange = Actors(config, listing), Exchange()
    events = [event for each in (config, listing, *commands) for event in exchange.submit(each)]
    for command in commands:
        actors.submit(command)
    assert by_topic(actors.feed()) == by_topic(public(events))


def test_the_usual_seeds_reach_every_kind_topic_state_and_auction():
    runs = {mix: [run_embedded(mix, seed) for seed in range(USUAL_SEEDS)] for mix in MIXES}
    commands = [command for each in runs.values() for run in each for command in run[1]]
    feeds = {mix: [event for run in each for event in run[2]] for mix, each in runs.items()}

    def seen(type, field, *mixes):
        return {each[field] for mix in mixes for each in feeds[mix] if each["type"] == type}

    assert {each.get("kind", "limit") for each in commands} == set(KINDS)
    assert {each["type"] for feed in feeds.values() for each in feed} == set(TYPES)
    assert seen("status", "state", "halts") == {"core", "halted", "auction"}
    assert seen("status", "state", "pauses") == {"core", "paused", "auction"}
    assert seen("status", "state", "days") >= {"pre_open", "early", "core", "late", "closed"}
    assert seen("status", "short_sale_test", "short sales") == {True, False}
    assert seen("status", "reason", *MIXES) >= {f"circuit_breaker_level_{n}" for n in (1, 2, 3)}
    assert seen("bands", "reason", "pauses", "days") == {"update", "auction", "close"}
    assert seen("trade", "kind", *MIXES) >= {"continuous", "cross", "core_open", "halt", "close"}
