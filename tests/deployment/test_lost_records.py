"""A journal loses its end after other processes have had the results."""

from collections import Counter
from types import SimpleNamespace

import orjson
import pytest
from msgspec.structs import replace

from arca.engine.market import Market
from arca.protocol.commands import Halt, Transition
from arca.protocol.public import PublicEvent
from arca.protocol.rules import Rules
from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.addresses import AWAY, OPERATOR, ORDERS, RECOVERY
from arca.services.shard.history import blank_shard
from arca.services.storage.errors import RecordsLost
from support.simulation.audit import Replayed
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Trader, Wire
from support.simulation.fix_client import FixTrader
from support.simulation.fix_process import FixProcess
from support.simulation.fix_scenario import FixScenario
from support.simulation.scenario import SYMBOLS, Scenario, history_of, state_hash

SEEDS = 60
SNAPSHOT = {"type": "snapshot", "symbol": "XYZ"}


def displayed(snapshot):
    return [(each["price"], each["qty"]) for each in snapshot["events"] if each["type"] == "depth"]


def problems(bench):
    return {p["name"]: p["problem"] for p in bench.status()["processes"] if p["problem"]}


def send_and_store(bench, *lines):
    """With no `sync`, which would be a record of its own."""
    for line in lines:
        bench.client().ask(line)
        bench.run(SECOND)


def lose_last_record(bench, name):
    """And does what `arca journal accept-loss` does, on a host that has only that process."""
    disk = bench.processes[name].disk
    disk.tear()
    disk.accept_loss(1 + max(process.disk.epoch for process in bench.processes.values()))


@pytest.mark.parametrize("name", ["shard-1", "marketdata"])
def test_a_process_that_lost_an_acknowledged_record_does_not_start(name):
    bench = Bench()
    send_and_store(bench, order("A"))
    bench.processes[name].disk.tear()
    for _ in range(2):
        with pytest.raises(RecordsLost, match="arca journal accept-loss"):
            bench.restart(name)


def test_a_record_that_a_crash_tore_is_dropped_with_no_command_and_no_new_name():
    bench = Bench()
    name, shard, ann = bench.status()["exchange"], bench.processes["shard-1"], Trader(bench, "ann")
    bench.run(2 * SECOND)
    shard.disk.cut = "after"
    ann.submit([order("A", ref="a")])
    while shard.node is not None:
        bench.run(MILLISECOND // 10)
    shard.disk.tear()
    bench.run_until(lambda: not ann.unanswered)
    assert (bench.resting(), bench.status()["exchange"]) == (["A"], name)


@pytest.mark.parametrize("restarted", [(), ("shard-1",)], ids=["all", "alone"])
def test_a_socket_hears_the_new_name_before_any_seq_that_is_used_again(restarted):
    bench = Bench()
    client = bench.client()
    name = client.ask({"type": "login", "user": "ann"})[0]["exchange"]
    lost = client.ask(order("A", kind="non_displayed"))[0]
    lose_last_record(bench, "shard-1")
    bench.restart(*restarted)
    again = client.ask(order("B"))[0]
    assert (again["seq"], again["id"]) == (lost["seq"], "B")
    assert client.lines[0]["exchange"] == bench.status()["exchange"] != name
    bench.run(2 * SECOND)
    assert bench.feed("heartbeat||")[-1]["exchange"] == client.lines[0]["exchange"]
    bench.processes["shard-1"].crash()
    for other in ("router", "controller", "marketdata", "shard-0"):
        bench.processes[other].crash(0)
    bench.run(2 * SECOND)
    assert bench.status()["exchange"] == client.lines[0]["exchange"], "the others have stored it"


@pytest.mark.parametrize("restarted", [(), ("controller",)], ids=["all", "alone"])
def test_the_controller_loses_nothing_with_its_last_record(restarted):
    bench = Bench()
    name = bench.status()["exchange"]
    Wire(bench, OPERATOR).send({"type": "halt", "symbol": "XYZ", "seconds": 5})
    bench.run_until(lambda: bench.actor("shard-1").books.outcome.stopped)
    bench.processes["controller"].disk.tear()
    bench.restart(*restarted)
    assert (bench.status()["stopped"], bench.status()["exchange"]) == ({"XYZ": "halted"}, name)
    bench.run(6 * SECOND)
    assert bench.status()["stopped"] == {}


def test_an_older_controller_is_refused_though_its_start_uses_up_the_lost_numbers():
    bench = Bench()
    disk = bench.processes["controller"].disk
    older = list(disk.records)
    bench.operate({"type": "halt", "symbol": "XYZ"})
    disk.records, disk.acknowledged = older, 0
    bench.processes["controller"].crash(0)
    bench.run(5 * SECOND)
    assert "controller has lost stored data" in problems(bench)["shard-1"]


@pytest.mark.parametrize("restarted", [(), ("shard-1",)], ids=["all", "alone"])
def test_a_lost_trade_is_taken_out_of_market_datas_picture(restarted):
    bench = Bench()
    send_and_store(bench, order("A"), order("B", "sell", qty=10), order("C", "sell", qty=40))
    before = Wire(bench, RECOVERY).ask(SNAPSHOT)[0]
    lose_last_record(bench, "shard-1")
    bench.restart(*restarted)
    bench.run(2 * SECOND)
    for _ in range(2):
        after = Wire(bench, RECOVERY).ask(SNAPSHOT)[0]
        last = {event["type"]: event for event in after["events"]}
        assert displayed(after) == [("10.00", 90)]
        assert (last["trade"]["qty"], last["quote"]["bid_qty"]) == (10, 0)
        assert after["seqs"]["trade"] > before["seqs"]["trade"]
        resend = {"type": "resend", "symbol": "XYZ", "stream": "trade", "after": 2}
        assert not Wire(bench, RECOVERY).ask(resend)[0]["complete"]
        bench.processes["marketdata"].node.stop(bench.now)
        bench.restart()
    assert types(bench.client().exchange(order("C", "sell", qty=90))).count("fill") == 2
    assert [trade["seq"] for trade in bench.feed("trade|")] == [1, 2, 4]


def test_a_lost_halt_is_applied_again_before_any_order():
    bench = Bench()
    bench.operate({"type": "halt", "symbol": "XYZ"})
    bench.run(SECOND)
    lose_last_record(bench, "shard-1")
    bench.restart()
    assert bench.status()["stopped"] == {"XYZ": "halted"}
    assert Wire(bench, RECOVERY).ask({"type": "symbols"})[0]["states"]["XYZ"] == "halted"


def test_an_older_journal_is_refused_at_every_start_until_the_loss_is_accepted():
    bench = Bench()
    send_and_store(bench, order("A"), order("B"), order("C"))
    disk = bench.processes["shard-1"].disk
    del disk.records[-2:]
    disk.acknowledged = len(disk.records)
    for _ in range(2):
        for process in bench.processes.values():
            process.crash(0)
        bench.run(5 * SECOND)
        assert "arca journal accept-loss" in problems(bench)["shard-1"]
    disk.accept_loss(1)
    bench.restart()
    assert bench.resting() == ["A"]


def test_away_quotes_arrive_after_market_data_loses_one_that_it_sent():
    bench = Bench()
    quote = {"type": "away_quote", "symbol": "XYZ", "venue": "BATS", "bid_qty": 100}
    Wire(bench, AWAY).ask(quote | {"bid": "9.00"}, {"type": "sync"})
    lose_last_record(bench, "marketdata")
    bench.restart()
    Wire(bench, AWAY).ask(quote | {"bid": "9.01"}, {"type": "sync"})
    assert bench.feed("pbbo|XYZ")[-1]["bid"] == "9.01"


class Lossy(Scenario):
    """Tears the journals, and cuts the power if shards do not sync."""

    def _config(self):
        config = super()._config()
        return replace(config, exchange=replace(config.exchange, sync=self.random.random() < 0.6))

    def _trader(self, user):
        wire = self.traders.setdefault(user, Wire(self.world, ORDERS))
        return SimpleNamespace(submit=lambda requests: wire.send(*requests))

    def _fault(self, process):
        world, random = self.world, self.random
        if random.random() < 0.3:
            process.crash(random.choice((10, 300, 4000)) * MILLISECOND)
            return
        for each in world.processes.values() if random.random() < 0.5 else [process]:
            each.crash(random.choice((10, 300)) * MILLISECOND)
            self._damage(each.name, each.disk)

    def _damage(self, name, disk):
        # A second tear of what was written before the first would be a larger loss.
        if name in ("router", "fix") or len(disk.records) <= self.seen["torn at", name]:
            return
        if name.startswith("shard") and not self.world.config.exchange.sync:
            kept = max(disk.synced, disk.covered)
            del disk.records[self.random.randint(kept, len(disk.records)) :]
        elif self.random.random() < 0.7:
            disk.tear()
            self.seen["torn at", name] = len(disk.records)
        if len(disk.records) < disk.acknowledged:
            disk.accept_loss(self.world.now)

    def _is_quiet(self):
        self.traders = {}
        return super()._is_quiet()

    def _audit(self):
        world = self.world
        for process in world.processes.values():
            process.crash(0)
        world.run(SECOND)
        world.run_until(self._is_quiet, "a second restart")
        histories = [history_of(shard) for shard in self.shards]
        marks = [[c.mark for _, c in each if isinstance(c, Transition)] for each in histories]
        assert marks == [marks[0]] * len(marks)
        halts = Counter(
            c.reason for each in histories for _, c in each if isinstance(c, Halt) and not c.luld
        )
        assert set(halts.values()) <= {1}
        assert {x["ref"] for x in self.operator.lines if x.get("request") == "halt"} <= set(halts)
        true = [event for shard in self.shards for event in self._replay(shard)]
        for symbol in SYMBOLS:
            snapshot = orjson.loads(world.actor("marketdata").feed.snapshot(symbol))
            self._check_picture(snapshot, [each for each in true if each["symbol"] == symbol])

    def _replay(self, process):
        """The public events of its commands alone, without those that put a loss right."""
        shard, market = blank_shard(process.name), Market(Rules())
        for record in process.disk.records:
            shard.replay(record)
            self.seen["losses"] += b"Loss" in record
        assert state_hash(shard.books.market) == state_hash(process.node.actor.books.market)
        events = [e for ts, command in history_of(process) for e in market.apply(command, ts)]
        return [event.to_dict() for event in events if isinstance(event, PublicEvent)]

    def _check_picture(self, snapshot, true):
        def picture(events):
            last = {(e["type"], e.get("order_id")): e for e in events}
            return {
                key: {k: v for k, v in event.items() if k not in ("seq", "ts", "reason")}
                for key, event in last.items()
                if key[0] != "depth" or event["qty"]
            }

        busted = {event["trade_id"] for event in true if event["type"] == "trade_bust"}
        true = [e for e in true if e["type"] != "trade" or e["trade_id"] not in busted]
        shown, expected = picture(snapshot["events"]), picture(true)
        for key in shown.keys() | expected.keys():
            if key not in shown:
                assert key[0] in ("trade", "trade_bust", "away_trade", "imbalance")
            elif key not in expected:
                assert not any(v for k, v in shown[key].items() if k not in ("type", "symbol"))
            else:
                assert shown[key] == expected[key]


def test_the_processes_agree_after_random_losses():
    seen = sum((Lossy(seed).run() for seed in range(SEEDS)), Counter())
    assert seen["losses"] > SEEDS


class LossyWithFix(Lossy, FixScenario):
    def _is_quiet(self):
        gateway = self.world.actor("fix")
        busy = gateway._to_review.rows or any(user.requests.rows for user in gateway.users.values())
        self.traders = {}
        caught_up = all(trader.is_caught_up for trader in self.fix_traders)
        return Scenario._is_quiet(self) and caught_up and not busy

    def _audit(self):
        """The last word to the client on each order has what the exchange itself now holds."""
        replayed = Replayed([history_of(shard) for shard in self.shards])
        for trader in self.fix_traders:
            account = self.gateway.node.actor.users[trader.user].account
            last = {}
            for report in trader.reports:
                used = account.used_ids.rows.get((report.get(55), report[11]))
                if report[35] == "8" and used:
                    last[used.key] = report
                self.seen[f"corrected {report.get(150)}"] += "lost records" in report.get(58, "")
            told = [(r[37], int(r[151])) for r in last.values() if int(r[151])]
            true = [each for market in replayed.markets for each in market.open_orders(trader.user)]
            assert sorted(told) == sorted(
                (f"{each['symbol']}-{each['order_id']}", each["leaves"]) for each in true
            )
            signs, reports = {"fill": 1, "busted": -1}, replayed.reports[trader.user].values()
            filled = sum(signs[r["type"]] * r["qty"] for r in reports if r["type"] in signs)
            assert sum(int(r[14]) for r in last.values()) == filled
            assert {name for _, name in self._names[trader.user]} <= {r[11] for r in trader.reports}
            executions = [report[17] for report in trader.reports if report[35] == "8"]
            assert len(set(executions)) == len(executions)


def test_a_gateway_that_traded_before_its_first_heartbeat_hears_of_a_loss():
    bench = Bench()
    bench.run(SECOND - bench.now % SECOND + 50 * MILLISECOND)
    gateway = FixProcess(bench)
    kim = FixTrader(gateway, "kim")
    bench.run(200 * MILLISECOND)
    kim.send("D", "11=A 55=XYZ 54=1 38=100 44=9.50 40=2")
    bench.run_until(lambda: kim.reports)
    assert not any(b"identity" in record for record in gateway.disk.records)
    lose_last_record(bench, "shard-1")
    bench.restart()
    bench.run(3 * SECOND)
    assert [(report[11], report[150]) for report in kim.reports] == [("A", "0"), ("A", "4")]


def test_fix_clients_are_told_the_truth_after_random_losses():
    seen = sum((LossyWithFix(seed).run() for seed in range(SEEDS // 3)), Counter())
    assert seen["corrected 4"] and seen["corrected D"], seen
