from msgspec.structs import replace

from arca.protocol.times import SECOND, clock_text
from arca.protocol.transport.addresses import OPERATOR
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Wire


def states(bench, symbol="XYZ"):
    return [event["state"] for event in bench.feed(f"status|{symbol}|")]


def test_a_halt_is_answered_only_when_its_shard_has_it():
    bench = Bench()
    bench.processes["shard-1"].crash()
    operator, client = Wire(bench, OPERATOR), bench.client()
    operator.send({"type": "halt", "symbol": "XYZ"})
    bench.run(5 * SECOND)
    client.send(order("A"), order("B", "sell"))
    status = bench.status()
    assert (operator.lines, status["ready"]) == ([], False)
    assert [each["name"] for each in status["processes"] if not each["up"]] == ["shard-1"]
    bench.restart("shard-1")
    client.exchange()
    assert types(operator.lines) == ["applied"]
    assert (bench.status()["stopped"], bench.feed("trade|")) == ({"XYZ": "halted"}, [])
    assert sorted(bench.resting()) == ["A", "B"]


def test_a_timed_halt_ends_on_time_though_everything_restarts():
    bench = Bench(speed=0)
    bench.operate({"type": "halt", "all": True, "seconds": 300})
    bench.restart()
    assert bench.status()["stopped"] == {"XYZ": "halted", "ABC": "halted"}
    bench.operate({"type": "clock", "time": "10:30"})
    reopened = bench.feed("status|ABC|")[-2:]
    assert [(event["state"], clock_text(event["ts"])) for event in reopened] == [
        ("auction", "10:05:00.000"),
        ("core", "10:05:00.001"),
    ]


def test_a_shard_that_was_down_has_each_transition_at_its_own_time():
    bench = Bench(at="15:58", speed=60)
    bench.client().exchange(order("A", kind="loc"), order("B", "sell", kind="loc"))
    bench.processes["shard-1"].crash()
    bench.run(10 * SECOND)
    bench.restart("shard-1")
    (close,) = bench.feed("trade|")
    assert (close["kind"], clock_text(close["ts"])) == ("close", "16:00:00.000")
    assert states(bench)[-2:] == states(bench, "ABC")[-2:] == ["auction", "late"]


def test_without_the_controller_trading_goes_on_but_no_stamp_passes_a_transition():
    bench = Bench(at="14:59:58")
    bench.processes["controller"].crash()
    bench.processes["shard-1"].crash(SECOND)
    bench.run(5 * SECOND)
    lines = bench.client().exchange(order("A", symbol="ABC"), order("B"))
    stamps = {x["id"]: clock_text(x["ts"]) for x in lines if x["type"] == "accepted"}
    assert stamps["A"] == "14:59:59.999999999"
    assert stamps["B"] < stamps["A"]


def test_advancing_stops_at_a_limit_state_and_the_end_of_its_pause():
    bench = Bench(speed=0)
    bench.client().exchange(order("A"), order("B", "sell"))
    bench.run(SECOND)
    bench.client().exchange(order("C", price=bench.feed("bands|XYZ|")[-1]["upper"]))
    applied = bench.operate({"type": "clock", "time": "11:00"})
    changes = [(x["state"], clock_text(x["ts"])) for x in applied["events"] if "state" in x]
    assert changes[:3] == [
        ("paused", "10:00:15.000"),
        ("auction", "10:05:15.000"),
        ("core", "10:05:15.001"),
    ]


def test_the_clock_never_goes_back():
    bench = Bench(speed=100)
    assert bench.operate({"type": "clock", "time": "09:00"})["type"] == "error"
    bench.run(7 * SECOND)
    before = bench.status()["ts"]
    bench.restart()
    assert before <= bench.status()["ts"] < before + 100 * SECOND


def test_the_real_clock_cannot_be_moved():
    assert "--at" in Bench(at=None).operate({"type": "clock"})["text"]


def test_a_restart_applies_new_settings_but_leaves_the_prior_close():
    bench = Bench('[symbols.XYZ]\nprior_close = "9.00"')
    bench.client().exchange(order("A"), order("B", "sell"))
    bench.operate({"type": "clock", "time": "2016-09-02T10:00"})
    bench.config = replace(bench.config, rules=replace(bench.config.rules, max_order_qty=50))
    bench.restart()
    assert types(bench.client().exchange(order("C"))) == ["rejected"]
    (status,) = bench.operate({"type": "halt", "symbol": "XYZ"})["events"]
    assert status["prior_close"] == "10.00"


def test_an_operators_mistake_is_named():
    bench = Bench()
    assert "NOPE" in bench.operate({"type": "halt", "symbol": "NOPE"})["text"]
    assert "luld" in bench.operate({"type": "halt", "symbol": "XYZ", "luld": True})["text"]
    assert "does not take" in bench.operate(order("A"))["text"]
    assert bench.operate({"type": "symbol", "symbol": "NOPE"})["type"] == "applied"
    assert bench.status()["symbols"] == 3


def test_advancing_a_running_clock_tells_all_that_happened_and_then_it_runs_on():
    bench = Bench(at="09:29", speed=100)
    applied = bench.operate({"type": "clock", "time": "09:45"})
    told = [x["state"] for x in applied["events"] if "state" in x and x["symbol"] == "XYZ"]
    assert told == ["auction", "core"]
    assert clock_text(applied["ts"]) == "09:45:00.000"
    bench.run(SECOND)
    assert bench.status()["ts"] >= applied["ts"] + 100 * SECOND


def test_advancing_tells_of_a_shards_timer_that_comes_before_the_end_of_a_halt():
    bench = Bench(speed=0)
    bench.operate({"type": "halt", "symbol": "XYZ"})
    bench.operate({"type": "symbol", "symbol": "DEF"})  # on the same shard
    bench.operate({"type": "halt", "symbol": "DEF", "seconds": 60})
    bench.operate({"type": "resume", "symbol": "XYZ"})
    events = bench.operate({"type": "clock", "time": "10:05"})["events"]
    assert [x["state"] for x in events if "state" in x and x["symbol"] == "XYZ"] == ["core"]


def test_the_first_status_of_a_restarted_controller_has_every_pid():
    bench = Bench()
    bench.run(SECOND // 2)
    bench.processes["controller"].crash()
    bench.processes["controller"].start()
    assert [each["pid"] for each in bench.status()["processes"]] == [2, 1, 1, 1, 1]
