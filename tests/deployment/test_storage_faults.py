from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import ROUTER_LINK
from arca.services.shard.books import POISON_TEXT
from arca.services.storage.errors import StorageError
from support.simulation.bench import Bench, order, types
from support.simulation.fix_client import FixTrader
from support.simulation.fix_process import FixProcess
from support.simulation.world import MemoryDisk


def problems(bench):
    return {p["name"]: p["problem"] for p in bench.status()["processes"] if p["problem"]}


def test_a_full_disk_stops_acknowledgements_says_so_and_loses_nothing():
    bench = Bench()
    client, disk = bench.client(), bench.processes["shard-1"].disk
    disk.full = True
    client.send(order("A"), order("B", "sell", qty=40))
    bench.run(3 * SECOND)
    assert (set(types(client.lines)), bench.feed("trade|")) == ({"heartbeat"}, [])
    assert problems(bench) == {"shard-1": "The disk is full."}
    (refusal,) = client.ask(order("C"))
    assert refusal["reason"] == "shard_unavailable"
    assert "disk is full" in refusal["text"]
    disk.full = False
    assert types(client.exchange()).count("fill") == 2
    assert (bench.resting(), problems(bench)) == (["A"], {})


def test_a_shard_that_has_lost_its_files_does_not_start_empty():
    bench = Bench()
    bench.client().exchange(order("A"))
    shard = bench.processes["shard-1"]
    kept, shard.disk = shard.disk, MemoryDisk()
    shard.crash(0)
    bench.run(3 * SECOND)
    assert "lost stored data" in problems(bench)["shard-1"]
    assert bench.client().ask(order("B"))[0]["reason"] == "shard_unavailable"
    shard.disk = kept
    bench.restart("shard-1")
    assert bench.resting() == ["A"]


def test_a_shard_of_another_exchange_is_not_used():
    bench, other = Bench(), Bench()
    for process in other.processes.values():
        process.crash()
        process.disk, process.life = MemoryDisk(), 5
    other.restart()
    bench.processes["shard-1"].disk = other.processes["shard-1"].disk
    bench.processes["shard-1"].crash(0)
    bench.run(5 * SECOND)
    assert "different exchanges" in problems(bench)["shard-1"]


def test_the_gateway_asks_again_for_reports_that_could_not_be_read():
    def unreadable(*_):
        raise StorageError("It cannot be rebuilt.")

    bench = Bench()
    gateway, recent = FixProcess(bench), bench.actor("shard-1").recent
    kim = FixTrader(gateway, "kim")
    kim.send("D", "11=A 55=XYZ 54=1 38=100 44=10 40=2")
    bench.run(SECOND)
    gateway.crash(SECOND)
    bench.client().exchange(order("B", "sell"))
    read, recent.read_archive = recent.read_archive, unreadable
    bench.run(3 * SECOND)
    assert [report[150] for report in kim.reports] == ["0"]
    recent.read_archive = read
    bench.run(2 * SECOND)
    assert [report[150] for report in kim.reports] == ["0", "2"]


def test_noise_on_a_link_is_passed_over():
    bench = Bench()
    for noise in (b"", b"\x90", b"\xc1", b'{"type": "order"}', b"\x91" * 100_000):
        bench.processes["router"].deliver(ROUTER_LINK, b"stranger", noise)
    assert types(bench.client().exchange(order("A"))) == ["accepted", "priced"]


def fail_on_poison(entry):
    """Stands in for a fault in the engine, after it has changed its state."""
    assert getattr(entry[1], "id", "") != "poison"


def test_a_command_that_breaks_a_shard_is_refused_after_its_restart():
    bench = Bench()
    bench.actor("shard-1").books.tap = fail_on_poison
    lines = bench.client().exchange(order("A"), order("poison", ref="p"), order("B"))
    assert [(x["text"], x["ref"]) for x in lines if x["type"] == "error"] == [(POISON_TEXT, "p")]
    assert bench.processes["shard-1"].life == 2
    bench.restart()
    assert bench.resting() == ["A", "B"]


def test_a_late_packet_from_a_dead_router_makes_no_request_count_twice():
    bench = Bench()
    (stale,) = packets_for("shard-1", bench.actor("router"), bench.now)
    bench.restart("router")
    reduce = {"type": "reduce", "symbol": "XYZ", "user": "ann", "id": "A", "by": 10}
    client, shard = bench.client(), bench.processes["shard-1"]
    client.exchange(order("A"), reduce)
    shard.crash()
    shard.start()
    shard.deliver(ROUTER_LINK, b"", stale)
    assert client.exchange(reduce)[0]["leaves"] == 80


def packets_for(peer, actor, now):
    actor.links.by_peer[peer].nudge()
    return [data for _, route, data in actor.speak(now) if route == peer.encode()]
