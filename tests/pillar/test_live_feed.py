"""The publisher in the simulated exchange: under faults, and after events that it has missed."""

import io
from collections import Counter

import pytest
from msgspec.structs import replace

from arca import Exchange
from arca.formats.pillar.pcap_writer import PcapWriter
from arca.formats.pillar.translator import Translator
from arca.protocol.decoding import decode_event
from arca.protocol.times import SECOND
from arca.services.config.schema import PillarFeed
from support.feed_handler import Handler, decode_packet, displayed, read_capture, sizes
from support.invariants.scenarios import includes_the_usual, seeds
from support.simulation.bench import Bench, order
from support.simulation.pillar_process import PillarProcess
from support.simulation.scenario import SYMBOLS, Scenario
from support.simulation.world import MemoryDisk

SEEDS = 8
LINE = "127.0.0.1:11000"


def listen(process):
    handler = Handler()

    def hear(address, data):
        packet = decode_packet(data)
        if address == LINE and (packet.messages or packet.seq > 1):
            handler.take_packet(packet)

    process.listeners.append(hear)
    return handler


def unordered(levels):
    return {place: sorted(queue) for place, queue in sizes(levels).items()}


class WithFeed(Scenario):
    def __init__(self, seed):
        super().__init__(seed)
        self.handler = listen(PillarProcess(self.world))

    def _config(self):
        return replace(super()._config(), pillar_feed=PillarFeed(LINE))

    def _audit(self):
        self.world.run(3 * SECOND)
        replayed = super()._audit()
        is_exact = not self.world.actor("pillar").source.restated
        self.seen.update(exact=is_exact, failovers=self.handler.seen[106] > 0 and is_exact)
        for symbol in SYMBOLS:
            file, whole = io.BytesIO(), Handler()
            events = [each for each in replayed.public.values() if each["symbol"] == symbol]
            PcapWriter(file).add(map(decode_event, events))
            for packet in read_capture(file.getvalue()):
                whole.take_packet(packet)
            live, wanted = self.handler.symbol(symbol), whole.symbol(symbol)
            assert unordered(live.levels()) == unordered(wanted.levels())
            for field in ("halt", "ssr", "state"):
                assert getattr(live.status, field) == getattr(wanted.status, field)
            if is_exact:
                assert live.levels() == wanted.levels()


def test_under_faults_the_live_book_ends_as_that_of_a_capture():
    seen = Counter()
    for seed in seeds(SEEDS):
        print("seed", seed)
        seen += WithFeed(seed).run()
    if includes_the_usual(SEEDS):
        assert seen["exact"] and seen["failovers"] and seen["trade"]


@pytest.fixture
def bench():
    bench = Bench(f'[pillar_feed]\naddress = "{LINE}"\nsummary = "127.0.0.1:11004"', speed=0)
    bench.pillar = PillarProcess(bench)
    bench.handler = listen(bench.pillar)
    bench.run(SECOND)
    return bench


def trade(bench, *commands):
    bench.client().ask(*commands)
    bench.run(2 * SECOND)


def assert_book_is_right(bench):
    book = displayed(bench.operate({"type": "book", "symbol": "XYZ"}))
    assert book and sizes(bench.handler.symbol("XYZ").levels()) == book


def test_the_events_of_one_batch_keep_the_engines_order(bench):
    trade(
        bench,
        order("S", "sell", qty=300),
        order("H", "sell", "9.99", kind="non_displayed"),
        order("A", qty=200),
        order("T", "sell", "10.01"),
        order("B"),
    )
    data = [message.type for message in bench.handler.messages if message.type >= 100]
    assert data == [100, 110, 103, 100, 103]


def test_a_failover_has_each_part_in_its_place_and_then_what_happened_meanwhile(bench):
    reserve = order("R", "sell", qty=900, display_qty=200)
    trade(bench, reserve, order("S", "sell"), order("A", qty=150), order("T", "sell", qty=70))
    before = bench.handler.books()
    bench.pillar.crash()
    trade(bench, order("B", qty=20))
    del bench.handler.messages[:]
    bench.processes["marketdata"].node.stop(bench.now)
    bench.restart("marketdata")
    bench.pillar.start()
    bench.run(SECOND)
    rows = [(each.id, each.qty) for each in bench.handler.messages if each.type == 106]
    assert [rows] == list(before["XYZ"].values()) and len(rows) == 4
    assert bench.handler.messages[-1].type == 103
    assert_book_is_right(bench)


def test_a_symbols_numbers_go_on_through_every_failover(bench):
    trade(bench, order("A"))
    symbol = bench.handler.symbol("XYZ")
    for _ in range(2):
        before = symbol.seq
        bench.restart("pillar")
        bench.run(SECOND)
        assert symbol.seq == before + 2  # its status and its order


@pytest.mark.parametrize(("time", "state"), [("10:00", "O"), ("21:00", "X")])
def test_a_publisher_that_has_missed_a_night_has_the_session(bench, time, state):
    bench.pillar.crash()
    bench.actor("marketdata").in_order.bytes_kept = 0
    bench.operate({"type": "clock", "time": f"2016-09-02T{time}"})
    bench.pillar.start()
    bench.run(SECOND)
    status = bench.handler.symbol("XYZ").status
    assert (status.code, status.state) == (state, state)


def test_the_close_of_a_shard_that_was_down_overnight_is_not_in_the_next_day():
    translator, shards = Translator(), {symbol: Exchange() for symbol in ("ABC", "XYZ")}
    for index, (symbol, shard) in enumerate(shards.items(), 1):
        translator.translate(shard.symbol(symbol=symbol, prior_close="10", symbol_index=index))
        for side in ("buy", "sell"):
            shard.order(symbol=symbol, id=side, side=side, qty=100, price="10", kind="loc")
    for shard in shards.values():
        events = shard.clock(time="2016-09-02T10:00")
        assert [event.qty for event in events if event.type == "trade"] == [100]
        translator.translate(events)
    on_time, late = translator.symbols.values()
    assert (late.day, late.seq) == (on_time.day, on_time.seq) and not late.day.volume


def test_a_publisher_that_is_too_far_behind_says_so_and_sends_the_book_afresh(bench, caplog):
    trade(bench, order("A"), order("GONE", price="9.99"))
    bench.pillar.crash()
    bench.actor("marketdata").in_order.bytes_kept = 0
    cancel = {"type": "cancel", "symbol": "XYZ", "user": "ann", "id": "GONE"}
    trade(bench, order("B", qty=300), order("S", "sell", qty=40), cancel)
    bench.pillar.start()
    bench.run(SECOND)
    assert_book_is_right(bench)
    assert "has missed events" in caplog.text
    assert bench.actor("pillar").metrics()["symbols_restated_total"] == 1
    assert bench.actor("pillar").source.translator.symbols["XYZ"].summary(0) is None


def test_a_symbol_whose_status_has_no_index_joins_whole_at_its_next(bench, caplog):
    trade(bench, order("A"))
    bench.pillar.crash()
    bench.pillar.disk = MemoryDisk()
    market_data = bench.actor("marketdata")
    market_data.in_order.bytes_kept = 0
    topic = market_data.feed.symbols["XYZ"].topics["status"]
    topic.last_lines = topic.last_lines.replace(b"symbol_index", b"unknown_in_0.1.0")
    trade(bench, order("B"))
    market_data.in_order.bytes_kept = 1 << 20
    bench.pillar.start()
    bench.run(2 * SECOND)
    assert "leaves out XYZ until" in caplog.text
    bench.operate({"type": "symbol", "symbol": "XYZ"})
    bench.run(SECOND)
    assert_book_is_right(bench)


def test_orders_that_a_shard_has_lost_leave_the_feed(bench):
    trade(bench, order("KEPT"))
    trade(bench, order("LOST", price="10.01"))
    shard = bench.processes["shard-1"]
    shard.crash()
    shard.disk.tear()
    shard.disk.accept_loss(1)
    shard.start()
    bench.run(10 * SECOND)
    assert bench.resting() == ["KEPT"]
    assert_book_is_right(bench)


def test_each_minutes_summary_counts_the_trades_that_stand(bench):
    heard = []
    bench.pillar.listeners.append(
        lambda address, data: address != LINE and heard.extend(decode_packet(data).messages)
    )
    for price in ("10.02", "10.09", "10.00", "10.04"):
        trade(bench, order(f"S{price}", "sell", price), order(f"B{price}", "buy", price))
    bench.operate({"type": "bust", "symbol": "XYZ", "trade_id": 2})
    bench.operate({"type": "clock", "time": "10:01:00"})
    bench.run(2 * SECOND)
    [summary] = [each for each in heard if each.type == 223 and each.volume]
    figures = (summary.high, summary.low, summary.open, summary.close, summary.volume)
    assert figures == (100_400, 100_000, 100_200, 0, 300)


def test_it_is_not_ready_if_market_data_keeps_nothing_for_it(caplog):
    bench = Bench()
    PillarProcess(bench)
    bench.run(2 * SECOND)
    assert not bench.actor("pillar").health().ready
    assert "Market data refused" in caplog.text
