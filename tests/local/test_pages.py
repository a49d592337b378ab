"""The examples in the README, docs/python.md and docs/trading-day.md, and their figures."""

import doctest
import re
import subprocess

import pytest

from arca.protocol.rules import Rules
from support.deployment import ARCA
from support.shared import ROOT


@pytest.mark.parametrize(
    "page", ["README.md", "docs/python.md", "docs/trading-day.md", "docs/traders.md"]
)
def test_the_python_examples_give_what_they_show(page):
    failed, tried = doctest.testfile(str(ROOT / page), module_relative=False)
    assert tried and not failed


def test_the_file_example_prints_what_it_shows(tmp_path):
    page = (ROOT / "docs/python.md").read_text()
    (tmp_path / "orders.jsonl").write_text(re.search(r"```json\n(.*?)```", page, re.S)[1])
    command, shown = re.search(r"```console\n\$ arca (.*?)\n(.*?)```", page, re.S).groups()
    done = subprocess.run([*ARCA, *command.split()], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, shown)


def test_the_timetable_has_the_default_times():
    page = (ROOT / "docs/trading-day.md").read_text()
    settings = Rules().to_dict().items()
    times = [time for key, time in settings if re.fullmatch(r"(?!half|primary).*_time", key)]
    assert re.findall(r"^\| ([0-9]+:[0-9:]+) \|", page, re.M) == times
