"""The examples, the demo and the code in docs/client.md, run as a user would run them."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from decimal import Decimal

import pytest

from support.deployment import PATIENCE, wait_for
from support.shared import ROOT

BLOCKS = re.findall(r"```python\n(.*?)```", (ROOT / "docs/client.md").read_text(), re.S)


def python(*arguments, cwd):
    done = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def example(name, *arguments, **options):
    command = [sys.executable, "-u", ROOT / "examples" / name, *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def assert_nothing_left(process, temporary):
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
    assert list(temporary.iterdir()) == []


def test_the_manual_prints_what_its_comments_say(live, tmp_path):
    (tmp_path / ".arca").symlink_to(live.directory)
    programs = [block for block in BLOCKS if "pytest" not in block]
    assert len(programs) == 3
    for program in programs:
        promised = re.findall(r"print\(.*\)  # (.*)", program)
        assert python("-c", program, cwd=tmp_path).splitlines() == promised


def test_the_fixture_serves_another_project_and_costs_it_nothing_unused(tmp_path):
    (tmp_path / "test_a_plain.py").write_text(
        "import sys\n\ndef test_plain():\n"
        "    ours = {name for name in sys.modules if name.startswith(('arca', 'zmq'))}\n"
        "    assert ours == {'arca', 'arca._pytest_plugin'}\n"
    )
    (tmp_path / "test_manual.py").write_text(next(block for block in BLOCKS if "pytest" in block))
    flags = "--strict-markers", f"--basetemp={tmp_path / 'base'}"
    assert "5 passed" in python("-m", "pytest", *flags, cwd=tmp_path)


def test_the_market_maker_quotes_and_the_consumer_sees_its_trade(arca_exchange):
    taker, maker = arca_exchange.client("taker"), arca_exchange.client("maker")

    def quotes():
        return sorted(str(order.price) for order in maker.open_orders())

    with (
        example("market_maker.py", arca_exchange.address, "ABC") as making,
        example("feed_consumer.py", arca_exchange.directory) as consuming,
    ):
        assert consuming.stdout.readline() == "following 2 symbols\n"
        wait_for(lambda: quotes() == ["24.97", "25.03"])
        taker.order(symbol="ABC", side="buy", qty=100, price=Decimal("25.03"), tif="ioc")
        assert making.stdout.readline() == "sell 100 at 25.03, position -100\n"
        assert consuming.stdout.readline().startswith("ABC 100 at 25.03, VWAP 25.0300")
        wait_for(lambda: quotes() == ["25.01", "25.07"])
        for process in (making, consuming):
            process.send_signal(signal.SIGINT)
            assert (process.wait(PATIENCE), process.stdout.read()) == (0, "")
    wait_for(lambda: quotes() == [], "cancel on disconnect")

    arca_exchange.away_quote(symbol="XYZ", venue="nyse", bid="9.99", ask=Decimal("10.01"))
    reports = taker.order(symbol="XYZ", side="buy", qty=100, price="10.01")
    assert "routed" in [report.type for report in reports]


@pytest.mark.parametrize("name", ["market_maker.py", "feed_consumer.py"])
def test_an_example_is_short_and_says_when_there_is_no_exchange(name, tmp_path):
    assert len((ROOT / "examples" / name).read_text().splitlines()) < 60
    with example(name, cwd=tmp_path) as process:
        assert process.stdout.read().startswith("No exchange is running in .arca")
        assert process.wait() == 1


def test_the_demo_tells_its_whole_story(tmp_path):
    with example("demo.py", env=os.environ | {"TMPDIR": str(tmp_path)}) as demo:
        output = demo.communicate(timeout=PATIENCE)[0]
    story = [
        r"shard-1 \(pid",
        r"ACME  imbalance",
        r"DUNE  trade .* Core Open Auction",
        r"Continuous.*? trade ",
        r"ACME  priced .*?7\.31P\(e\)\(2\)\(B\)\(iii\).*?ACME  priced .*?liquidity added",
        r"ACME  quote ",
        r"BOLT  status +halted \(news pending\)",
        r"BOLT  trade [^\n]* Trading Halt Auction",
        r"Stopped cleanly",
    ]
    assert re.search(".*".join(story), output, re.S), output
    during_halt = output.split("halted (news pending)")[1].split("reopens")[0]
    assert " trade " in during_halt
    assert "BOLT  trade" not in during_halt
    assert demo.returncode == 0
    assert_nothing_left(demo, tmp_path)


def test_ctrl_c_stops_the_demo_and_its_exchange(tmp_path):
    with example("demo.py", env=os.environ | {"TMPDIR": str(tmp_path)}) as demo:
        assert any(line.startswith("Running") for line in demo.stdout)
        os.killpg(demo.pid, signal.SIGINT)
        output = demo.stdout.read()
        assert (demo.wait(), "Traceback" in output) == (130, False), output
    assert_nothing_left(demo, tmp_path)
