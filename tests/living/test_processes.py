"""The away process in a real exchange."""

import os
import re
import shlex
import signal

import pytest
from fix.peer import Peer

from arca import ArcaError
from arca.services.controller.client import Operator
from arca.testing import RunningExchange
from support.deployment import Deployment
from support.living import write_tape
from support.shared import ROOT
from support.shell import Shell


def test_the_quick_start_ends_in_the_story_that_it_shows_and_the_traders_survive_a_kill(tmp_path):
    block = re.search(r"```console\n(\$ arca up.*?)```", (ROOT / "README.md").read_text(), re.S)[1]
    up, *commands = re.findall(r"^\$ (.*?)(?: &)?$", block, re.M)
    shell = Shell(tmp_path)
    with Deployment(tmp_path / ".arca", *shlex.split(up)[2:]) as exchange:
        printed = iter("".join(map(shell.text, commands)).splitlines())
        for line in block.splitlines():
            assert line.startswith("$") or line == "..." or line in printed, line
        assert "Nothing was left" in block

        exchange.kill("away")
        shell.text("arca-ctl advance --by 1s")
        [book] = shell.json("arca-ctl book XYZ")
        assert book["bids"] and book["asks"]
        assert not [each for each in book["bids"] + book["asks"] if each["id"].startswith("0-")]


def run_script(tape, shards):
    config = f"[exchange]\nsymbols = ['XYZ', 'ABC']\n[away]\nfiles = {tape}"
    with (
        RunningExchange(
            at="09:29:45", speed=0, shards=shards, traders=10, fix=True, config=config
        ) as exchange,
        Peer(exchange.fix_session().port, "kim") as kim,
    ):
        ann, over_fix = exchange.client("ann"), []
        kim.log_on()
        for number, time in enumerate(["09:29:50", "09:30:00", "09:30:07.5", "09:30:40"]):
            side, price = [("buy", "24.99"), ("sell", "25.00")][number % 2]
            ann.order(symbol="XYZ", id=f"A{number}", side=side, qty=300, price=price)
            kim.send("D", f"11=K{number} 55=ABC 54={1 + number % 2} 38=200 40=2 44={price}")
            while not over_fix or over_fix[-1][11] != f"K{number}":
                over_fix.append(kim.read())
            exchange.operator("clock", time=time)
        kim.send("D", "11=last 55=ABC 54=1 38=1 40=2 44=1")
        while over_fix[-1][11] != "last":
            over_fix.append(kim.read())
        ann.sync()
        reports = [each.to_dict() for each in ann.receive(0)]
    return reports, [each | {10: "", 52: ""} for each in over_fix]


@pytest.mark.slow
def test_ten_runs_of_one_script_give_the_same_reports(tmp_path):
    tape = write_tape(tmp_path, "09:29:40", 70, ["XYZ", "ABC"])
    first, *others = [run_script(tape, 1 + run % 3) for run in range(10)]
    assert any(each["type"] == "fill" for each in first[0])
    assert any(each[150] == "2" for each in first[1])
    assert all(other == first for other in others)


@pytest.mark.slow
def test_an_advance_tells_its_progress_and_ends_only_if_the_clock_or_the_controller_stops():
    with (
        RunningExchange(speed=0, traders=10) as exchange,
        Operator.in_directory(exchange.directory, timeout=3) as operator,
    ):
        pids = {each["name"]: each["pid"] for each in operator.status()["processes"]}

        def advance(reports, name, number):
            """Sends that process a signal after so many reports of progress."""
            reached = []

            def note(ts):
                reached.append(ts)
                if len(reached) == reports:
                    os.kill(pids[name], number)

            operator.on_progress = note
            with pytest.raises(ArcaError) as error:
                operator.ask({"type": "clock", "time": "2016-12-01T10:00"})
            assert len(reached) >= reports and reached == sorted(set(reached))
            return str(error.value)

        assert "no answer" in advance(5, "away", signal.SIGSTOP)
        os.kill(pids["away"], signal.SIGCONT)
        assert "stopped short" in advance(1, "controller", signal.SIGKILL)
