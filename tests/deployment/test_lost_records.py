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
from arca.protocol.transport.addresses import AWAY, ORDERS, RECOVERY
from arca.services.shard.history import blank_shard
from support.deployment import Deployment, wait_for
from support.plain_client import Dealer
from support.shell import Shell
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Wire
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


@pytest.mark.parametrize("restarted", [(), ("shard-1",)], ids=["all", "alone"])
def test_a_lost_trade_is_taken_out_of_market_datas_picture(restarted):
    bench = Bench()
    send_and_store(bench, order("A"), order("B", "sell", qty=10), order("C", "sell", qty=40))
    before = Wire(bench, RECOVERY).ask(SNAPSHOT)[0]
    bench.processes["shard-1"].disk.tear()
    bench.restart(*restarted)
    bench.run(2 * SECOND)
    assert "ACKNOWLEDGED DATA WAS LOST" in bench.actor("shard-1").links.loss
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
    assert bench.actor("shard-1").links.loss == ""
    assert types(bench.client().exchange(order("C", "sell", qty=90))).count("fill") == 2
    assert [trade["seq"] for trade in bench.feed("trade|")] == [1, 2, 4]


def test_a_lost_halt_is_applied_again_before_any_order():
    bench = Bench()
    bench.operate({"type": "halt", "symbol": "XYZ"})
    bench.run(SECOND)
    bench.processes["shard-1"].disk.tear()
    bench.restart()
    assert bench.status()["stopped"] == {"XYZ": "halted"}
    assert Wire(bench, RECOVERY).ask({"type": "symbols"})[0]["states"]["XYZ"] == "halted"


@pytest.mark.parametrize("torn", [True, False], ids=["more than a tear", "no tear"])
def test_a_larger_loss_is_refused_at_every_start(torn):
    bench = Bench()
    send_and_store(bench, order("A"), order("B"))
    disk = bench.processes["shard-1"].disk
    disk.records.pop()
    if torn:
        disk.tear()
    for _ in range(2):
        for process in bench.processes.values():
            process.crash(0)
        bench.run(5 * SECOND)
        assert "lost stored data" in problems(bench)["shard-1"]


def test_away_quotes_arrive_after_market_data_loses_one_that_it_sent():
    bench = Bench()
    quote = {"type": "away_quote", "symbol": "XYZ", "venue": "BATS", "bid_qty": 100}
    Wire(bench, AWAY).ask(quote | {"bid": "9.00"}, {"type": "sync"})
    bench.processes["marketdata"].disk.tear()
    bench.restart()
    assert "shard-1 had its results" in bench.actor("marketdata").links.loss
    Wire(bench, AWAY).ask(quote | {"bid": "9.01"}, {"type": "sync"})
    assert bench.feed("pbbo|XYZ")[-1]["bid"] == "9.01"


class Lossy(Scenario):
    """Tears the journals of shards and market data, and cuts the power if shards do not sync."""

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
        if name in ("router", "controller") or len(disk.records) <= (disk.torn_at or 0):
            return
        if name.startswith("shard") and not self.world.config.exchange.sync:
            kept = max(disk.synced, disk.covered)
            del disk.records[self.random.randint(kept, len(disk.records)) :]
        elif self.random.random() < 0.7:
            disk.tear()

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


def last_journal(folder):
    return max(folder.glob("*.journal"))


@pytest.mark.parametrize("cut", [["shard-0"], ["marketdata"], []])
def test_the_real_exchange_goes_on_and_says_what_it_lost(tmp_path, cut):
    """With nothing `cut`, the shard does not sync, and loses two whole records."""
    config = f'exchange = {{shards = 1, symbols = ["XYZ"], sync = {str(bool(cut)).lower()}}}\n'
    exchange = Deployment(tmp_path / ".arca", config=config + 'clock = {at = "10:00", speed = 0}')
    sizes = []
    with exchange, Dealer(exchange) as client:
        feed, shard = (last_journal(exchange.directory / x) for x in ("marketdata", "shard-0"))
        for number in (1, 2, 3):
            client.send(order(f"A{number}", price=f"10.0{number}"))
            client.until(lambda line: line["type"] == "accepted")
            wait_for(lambda: f'"10.0{number}"'.encode() in feed.read_bytes())  # noqa: B023
            sizes.append(shard.stat().st_size)
        exchange.kill_all()
    for path in (last_journal(exchange.directory / name) for name in cut):
        path.write_bytes(path.read_bytes()[:-7])
    if not cut:
        shard.write_bytes(shard.read_bytes()[: sizes[0]])
    kept = ["10.01", "10.02", "10.03"][: 2 if "shard-0" in cut else 3 if cut else 1]

    for start, price in enumerate(("10.04", "10.05")):
        with exchange, Dealer(exchange) as client, Dealer(exchange, RECOVERY) as recovery:
            assert "accepted" in types(client.exchange(order(f"B{start}", price=price)))
            kept.append(price)
            assert len(exchange.ctl("book", "XYZ")["bids"]) == len(kept)

            def picture():
                recovery.send(SNAPSHOT)
                return [price for price, _ in displayed(recovery.receive()[0])]

            wait_for(lambda: price in picture())  # noqa: B023
            assert picture() == kept
            exchange.kill_all()
        for name in cut or ["shard-0"]:
            assert (f"WARNING: {name} lost the end" in exchange.output()) == (start == 0)
        assert ("LOST" in exchange.output()) == (start == 0)
    assert "FAILED" not in Shell(tmp_path).text("arca journal verify")
