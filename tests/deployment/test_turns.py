"""No user's work holds up another's. Work is counted, in events, and never timed."""

import logging
from collections import Counter
from itertools import pairwise
from random import Random

import orjson
import pytest

from arca.engine.snapshot.books import dump_market
from arca.protocol.commands import AwayQuote, NewOrder
from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.addresses import AWAY, OPERATOR
from arca.protocol.transport.messages import INDEPENDENT_USERS, SHARE
from arca.router.backlog import LONGEST_HOLD
from arca.router.fair_queue import MOST_WORK
from arca.services.controller.operator_socket import MOST_UNANSWERED
from support.invariants.scenarios import seeds
from support.simulation.audit import Replayed
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Trader, Wire
from support.simulation.scenario import history_of

PEGS = 250
FLICK = 2 * PEGS + 10  # the events of one move of the bid, at most
GUARDED = {"type": "login", "user": "ann", "cancel_on_disconnect": True, "timeout_ms": 100}


def cancel(id, user="ann"):
    return {"type": "cancel", "symbol": "XYZ", "user": user, "id": id}


def flicks(count, prefix="f"):
    ids = [f"{prefix}{number}" for number in range(count)]
    return [line for id in ids for line in (order(id, price="10.01"), cancel(id))]


def quote(number):
    sides = {
        "bid": f"10.0{1 + number % 2}",
        "bid_qty": 100 + number,
        "ask": "10.10",
        "ask_qty": 100,
    }
    return {"type": "away_quote", "symbol": "XYZ", "venue": "Q"} | sides


class Watched(Bench):
    """XYZ has pegs that follow the bid. `turns` has the events of each later turn of its shard."""

    def __init__(self, settings=""):
        super().__init__(settings)
        pegs = [order(f"p{n}", price="10.05", kind="primary_peg", user="cy") for n in range(PEGS)]
        self.client().exchange(order("b", user="cy"), order("s", "sell", "10.10", user="cy"), *pegs)
        self.shard, self.turns, self.applied = self.actor("shard-1"), [], []
        outcome, work = self.shard.books.outcome, self.processes["shard-1"].node.turn
        self.shard.books.tap = lambda entry: self.applied.append((entry[1], outcome.events))

        def turn(now):
            before = outcome.events
            sent = work(now)
            self.turns.append(outcome.events - before)
            return sent

        self.processes["shard-1"].node.turn = turn
        self.first = outcome.events

    def events_before(self, kind, **fields):
        for command, events in self.applied:
            if command.type == kind and all(getattr(command, k) == v for k, v in fields.items()):
                return events - self.first
        raise AssertionError(f"no {kind} was applied")


@pytest.mark.parametrize("connections", [1, 10])
@pytest.mark.parametrize("lines_a_frame", [1, 1000])
def test_a_flood_of_events_is_taken_in_turn_with_other_users(connections, lines_a_frame):
    bench = Watched()
    wires = [bench.client() for _ in range(connections)]
    for number, wire in enumerate(wires):  # or the router mixes their lines, and fewer move the bid
        wire.exchange(order(str(number), price="5"))
    floods = [flicks(40 // connections, f"{number}-") for number in range(connections)]
    for wire, lines in zip(wires, floods, strict=True):
        for start in range(0, len(lines), lines_a_frame):
            wire.send(*lines[start : start + lines_a_frame])
    bench.client().exchange(order("B", price="5", user="bob"))
    for wire, lines in zip(wires, floods, strict=True):
        wire.exchange()
        ids = {line["id"] for line in lines}
        applied = [(c.type, c.id) for c, _ in bench.applied if getattr(c, "id", "") in ids]
        assert applied == [(line["type"], line["id"]) for line in lines]
    assert sum(bench.turns) > 7 * SHARE
    assert bench.events_before("order", user="bob") < 4 * (SHARE + FLICK)
    assert max(bench.turns) < 4 * (SHARE + FLICK)


@pytest.mark.parametrize(("is_known", "lines"), [(False, 1), (True, 60)])
def test_a_light_user_waits_for_no_round_of_many_heavy_names(is_known, lines):
    bench = Watched()
    bob, wires = bench.client(), [bench.client() for _ in range(60)]
    if is_known:
        bob.exchange(order("A", price="5", user="bob"))
    for number, wire in enumerate(wires):
        wire.send(*[line | {"user": f"u{number}"} for line in flicks(5)])
    bob.exchange(*[order(f"B{number}", price="5", user="bob") for number in range(lines)])
    for wire in wires:
        wire.exchange()
    assert len(bench.applied) == is_known + 60 * 10 + lines
    assert bench.events_before("order", id="B0") < 1.3 * MOST_WORK < sum(bench.turns) / 4


def test_a_heavy_user_is_not_starved_by_light_ones():
    bench = Watched()
    ann = bench.client()
    ann.exchange(order("A", price="5"))
    for number in range(20):
        wire = bench.client()
        for id in range(150):
            wire.send(order(str(id), price="5", user=f"u{number}"))
    ann.exchange(*[order(str(id), price="5") for id in range(100)])
    wire.exchange()
    users = [command.user for command, _ in bench.applied]
    assert users.index("ann", 1) < len(users) / 2


def test_a_gateways_users_take_turns_on_its_one_connection():
    bench = Watched()
    hello = {"type": "heartbeat", INDEPENDENT_USERS: True}
    bench.client().exchange(hello, *flicks(30), order("B", price="5", user="bob"))
    assert bench.events_before("order", user="bob") < SHARE + 2 * FLICK < sum(bench.turns) / 4


def test_the_users_of_any_other_connection_keep_their_order():
    bench = Watched()
    bench.client().exchange(*flicks(20), order("B", price="5", user="bob"))
    assert bench.applied[-1][0].user == "bob"


def test_one_users_plain_orders_go_in_large_batches_and_none_comes_back():
    bench = Watched()
    link = bench.actor("router").links.by_peer["shard-1"]
    before, wire = link.end, bench.client()
    for start in range(0, 3000, 100):
        wire.send(*[order(str(start + number), price="5") for number in range(100)])
    wire.exchange()
    assert link.end - before == 30
    assert len([events for events in bench.turns if events]) <= 2


def test_a_frame_of_away_data_starves_neither_orders_nor_the_operator():
    bench = Watched()
    away = Wire(bench, AWAY)
    away.send(quote(0) | {"symbol": "NOPE"}, *map(quote, range(200)), {"type": "sync"})
    while not bench.applied:
        bench.run(1000)
    process = bench.processes["shard-1"]
    process.paused_until = bench.now + 10 * MILLISECOND  # while the others' lines are on the way
    Wire(bench, OPERATOR).send({"type": "short_sale_test", "symbol": "XYZ", "on": True})
    bench.client().exchange(order("B", price="5", user="bob"))
    bench.run_until(lambda: "synced" in types(away.lines))
    assert types(away.lines) == ["error", "synced"]
    assert [c.bid_qty for c, _ in bench.applied if c.type == "away_quote"] == [*range(100, 300)]
    waits = bench.events_before("order", user="bob"), bench.events_before("short_sale_test")
    assert max(waits) < 6 * (SHARE + FLICK) < sum(bench.turns) / 2
    assert max(bench.turns) < 3 * (SHARE + FLICK)


def test_a_large_frame_of_away_data_is_read_in_several_turns():
    bench = Bench()
    away, actor, taken = Wire(bench, AWAY), bench.actor("marketdata"), [0]
    node = bench.processes["marketdata"].node
    work = node.turn

    def turn(now):
        sent = work(now)
        taken.append(actor._away.lines_taken)
        return sent

    node.turn = turn
    assert types(away.ask(*map(quote, range(5000)), {"type": "sync"})) == ["synced"]
    assert taken[-1] == 5000
    assert max(after - before for before, after in pairwise(taken)) <= 2000


def test_an_operator_does_not_wait_for_anothers_large_frame():
    bench = Watched()
    flood, count = Wire(bench, OPERATOR), 4 * MOST_UNANSWERED
    lines = [{"type": "cancel_all", "symbol": "XYZ", "user": f"u{n}"} for n in range(count)]
    flood.send(*lines)
    bench.operate({"type": "short_sale_test", "symbol": "XYZ", "on": True})
    bench.run_until(lambda: types(flood.lines) == ["applied"] * count)
    kinds = [command.type for command, _ in bench.applied]
    assert kinds.index("short_sale_test") <= MOST_UNANSWERED
    users = [command.user for command, _ in bench.applied if command.type == "cancel_all"]
    assert users == [line["user"] for line in lines]


def test_a_connections_books_of_a_symbol_wait_for_each_other_and_end_when_it_goes():
    bench = Watched()
    asker, book = Wire(bench, OPERATOR), {"type": "book", "symbol": "XYZ"}
    asker.send(*[book] * 300)
    bench.operate({"type": "short_sale_test", "symbol": "XYZ", "on": True})
    assert [command.type for command, _ in bench.applied].index("short_sale_test") <= 1
    bench.run_until(lambda: len(asker.lines) >= 300)
    assert types(asker.lines) == ["book"] * 300
    asker.send(*[book] * 3000)
    bench.run(MILLISECOND // 10)
    asker.cut()
    bench.run(SECOND)
    assert 301 < len(bench.applied) < 305
    assert not bench.actor("controller")._operators.gone


def test_books_that_wait_for_a_shard_that_is_down_hold_up_no_other_command():
    bench = Bench()
    bench.processes["shard-1"].paused_until = bench.now + 1000 * SECOND
    operator, book = Wire(bench, OPERATOR), {"type": "book", "symbol": "XYZ"}
    operator.send(book, book, {"type": "halt", "symbol": "ABC"})
    bench.run(10 * SECOND)
    assert types(operator.lines) == ["applied"]


def test_only_what_still_waits_counts_against_the_operators_bytes():
    bench = Bench()
    bench.processes["shard-1"].paused_until = bench.now + 1000 * SECOND
    Wire(bench, OPERATOR).send({"type": "clock"}, {"type": "clock"})  # the second waits
    other = Wire(bench, OPERATOR)
    line = b'{"type":"cancel_all","symbol":"ABC"%b}' % (b" " * 100_000)
    for _ in range(100):
        other.send(line)
        bench.run(10 * MILLISECOND)
    assert types(other.lines) == ["applied"] * 100


def test_a_shard_waits_while_market_data_is_far_behind():
    bench = Watched()
    link = bench.shard.links.by_peer["marketdata"]
    bench.processes["marketdata"].paused_until = bench.now + 2 * SECOND
    wire = bench.client()
    wire.send(*flicks(160))
    bench.run(SECOND)
    assert 8 << 20 <= link.unreceived_bytes < 10 << 20
    assert len(bench.applied) < 320


def test_a_cancel_on_disconnect_keeps_its_place_among_the_users_requests():
    bench = Watched()
    bench.processes["shard-1"].paused_until = bench.now + 2 * SECOND
    bench.client().send(GUARDED, *flicks(15), order("early", price="5"))
    bench.run(SECOND)
    bench.client().exchange(order("late", price="5"))
    assert [id for id in bench.resting() if id in ("early", "late")] == ["late"]


def test_a_question_reflects_what_its_user_sent_before_on_another_connection():
    bench = Watched()
    bench.client().send(*flicks(15), order("last", price="5"))
    bench.run(MILLISECOND // 5)
    lines = bench.client().exchange({"type": "open_orders", "user": "ann"})
    assert [each["id"] for each in lines[-1]["orders"]] == ["last"]


def test_a_client_that_sends_and_goes_has_all_of_it_applied():
    bench = Bench()
    wire = bench.client()
    frame = b"\n".join(orjson.dumps(order(str(number))) for number in range(3000))
    wire.ask({"type": "sync"})
    bench.processes["router"].deliver(wire.channel, wire._route, frame)
    wire.cut()
    bench.run(2 * SECOND)
    assert len(bench.resting()) == 3000


def test_frames_past_waiting_bytes_are_refused_and_others_are_still_read():
    bench = Bench("[limits]\nwaiting_bytes = 100_000\nwaiting_requests = 100")
    ann = bench.client()
    session = ann.ask({"type": "sync"})[0]["session"]
    for frame in range(4):
        ann.send(*[order(f"{frame}-{number}") for number in range(600)])
    assert types(bench.client().exchange(order("B", user="bob"))) == ["accepted", "priced"]
    bench.run(2 * SECOND)
    errors = [line["text"] for line in ann.lines if line["type"] == "error"]
    assert len(errors) == 2 and "waiting_bytes" in errors[0]
    assert ann.ask({"type": "sync"})[0]["session"] != session
    assert len(bench.resting()) == 1 + 2 * 600


class Outrun(Bench):
    """Ann has 20 frames in ZeroMQ for a shard that is slow, and her port cannot slow her."""

    def __init__(self):
        super().__init__("[limits]\nwaiting_bytes = 300_000\nwaiting_requests = 100")
        self.router, self.ann = self.processes["router"], self.client()
        self.ann.ask({"type": "sync"})
        self.pacing = self.actor("router").pacing
        self.pacing.others_sent_at = 0
        self.processes["shard-1"].paused_until = self.now + 2500 * MILLISECOND

    def flood(self):
        self._send_from(0)
        self.run(20 * MILLISECOND)

    def _send_from(self, frame):
        """Like ZeroMQ, it has one more for the router each time that one is read."""
        if not any(route == self.ann._route for _, route, _, _ in self.router.inbox):
            self.ann.send(*[order(f"{frame}-{number}") for number in range(500)])
            frame += 1
        if frame < 20:
            self.after(2 * MILLISECOND, lambda: self._send_from(frame))


def test_a_sender_who_is_far_ahead_is_slowed_and_alone_is_never_refused():
    bench = Outrun()
    bench.flood()
    bench.run(2 * SECOND)
    assert bench.pacing.ahead == {bench.ann._route}
    bench.run(3 * SECOND)
    assert types(bench.ann.lines).count("accepted") == 20 * 500
    assert not bench.pacing.ahead


def test_the_socket_is_not_left_unread_for_long_once_another_has_sent():
    bench = Outrun()
    bench.flood()
    start = bench.pacing.others_sent_at = bench.now
    bench.client().exchange(order("B", symbol="ABC", user="bob"))
    assert LONGEST_HOLD / 2 < bench.now - start < 500 * MILLISECOND


def test_a_client_that_has_gone_is_found_out_while_another_is_far_ahead():
    bench = Outrun()
    bob = bench.client()
    bob.exchange(GUARDED | {"user": "bob"}, order("B", symbol="ABC", user="bob"))
    bench.flood()
    bench.run(2 * SECOND)
    assert "cancelled" in types(bob.lines)


@pytest.mark.parametrize("with_snapshot", [False, True])
def test_a_shard_that_restarts_after_every_turn_goes_on_where_it_was(with_snapshot, monkeypatch):
    monkeypatch.setattr(Bench, "share", 1)
    bench = Bench()
    shard, client, away = bench.processes["shard-1"], bench.client(), Wire(bench, AWAY)
    client.send(*map(order, "ABC"))
    client.send(*map(order, "DE"), {"type": "sync"})
    away.send(quote(0) | {"symbol": "NOPE"}, *map(quote, range(4)), {"type": "sync"})
    records, deadline = len(shard.disk.records), bench.now + 10 * SECOND
    while "synced" not in types(client.lines) or "synced" not in types(away.lines):
        assert bench.now < deadline
        bench.run(1000 if shard.node.actor.turns.has_work() else MILLISECOND // 20)
        if len(shard.disk.records) > records:
            records = len(shard.disk.records)
            if with_snapshot:
                shard.node.stop(bench.now)
            shard.crash()
            shard.start()
    assert shard.life > 3
    commands = [command for _, command in history_of(shard)]
    assert [each.id for each in commands if isinstance(each, NewOrder)] == [*"ABCDE"]
    assert [each.bid_qty for each in commands if isinstance(each, AwayQuote)] == [*range(100, 104)]
    assert types(away.lines) == ["error", "synced"]


@pytest.mark.parametrize("seed", seeds(12))
def test_faults_between_the_parts_of_an_item_lose_repeat_and_reorder_nothing(
    seed, monkeypatch, caplog
):
    caplog.set_level(logging.CRITICAL, "arca")
    random = Random(seed)
    monkeypatch.setattr(Bench, "share", random.choice((1, 7, 30)))
    bench = Bench()
    bench.random.seed(seed)
    bench.loss = random.choice((0, 0.1))
    traders, away = [Trader(bench, user) for user in ("ann", "bob", "cy")], Wire(bench, AWAY)
    shard, sent, quotes = bench.processes["shard-1"], Counter(), 0
    bench.run(SECOND)
    for _ in range(25):
        trader, count = random.choice(traders), random.randint(1, 12)
        ids = [str(sent[trader.user] + number) for number in range(count)]
        sides = random.choices(("buy", "sell"), k=count)
        trader.submit(
            [
                order(id, s, "10.05", user=trader.user, ref=id)
                for id, s in zip(ids, sides, strict=True)
            ]
        )
        away.send(*map(quote, range(quotes, quotes + count)))
        sent[trader.user] += count
        quotes += count
        bench.run(random.randrange(1500) * 1000)
        fault = random.choice(("before", "after", "snapshot", "router", "", ""))
        if fault == "router":
            bench.processes["router"].crash(10 * MILLISECOND)
        elif fault == "snapshot" and shard.node:
            shard.disk.cut = None
            shard.node.stop(bench.now)
            shard.crash(MILLISECOND)
        elif fault in ("before", "after"):
            shard.disk.cut = fault
        bench.run(random.choice((0, 0, 300 * MILLISECOND)))
    bench.loss, shard.disk.cut = 0, None
    away.ask({"type": "sync"}, until="synced")
    bench.run_until(lambda: not any(each.unanswered or each.catching_up for each in traders))
    bench.run(2 * SECOND)
    replayed = Replayed([history_of(shard)])
    assert dump_market(replayed.markets[0]) == dump_market(shard.node.actor.books.market)
    sizes = [each.bid_qty for each in replayed.commands if isinstance(each, AwayQuote)]
    assert sizes == [*range(100, 100 + quotes)]
    for trader in traders:
        orders = [c for c in replayed.commands if isinstance(c, NewOrder) and c.user == trader.user]
        assert sorted(int(each.id) for each in orders) == [*range(sent[trader.user])]
        assert trader.reports == replayed.reports[trader.user]
        if bench.processes["router"].life == 1:
            assert all(int(a.id) < int(b.id) for a, b in pairwise(orders))
