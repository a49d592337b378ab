"""The examples in docs/replay.md, docs/backtests.md and docs/files.md, and those in examples/."""

import doctest
import re
import shlex
import subprocess
import sys

import pytest

from support.deployment import ARCA
from support.shared import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def output_of(scripts, folder):
    script = "\n".join(["set -e", f'arca() {{ {shlex.join(ARCA)} "$@"; }}', *scripts])
    done = subprocess.run(["sh", "-c", script], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_replays_do_what_the_page_says(tmp_path):
    output = output_of(blocks("replay.md", "sh"), tmp_path)
    assert "2 reproduced (100%)" in output
    assert re.findall(r"Your orders: (\d+) of", output) == ["100", "0"]


def test_the_backtests_do_what_the_page_says(tmp_path, monkeypatch):
    output_of(blocks("backtests.md", "sh"), tmp_path)
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(ROOT / "docs/backtests.md"), module_relative=False)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    ("name", "expected"),
    [("market_maker", r"\d{3} orders, \d{3} fills"), ("twap", "Bought 4,000 of 4,000 at 2")],
)
def test_an_example_is_short_and_runs_with_no_data(tmp_path, name, expected):
    path = ROOT / f"examples/backtest_{name}.py"
    assert len(path.read_text().splitlines()) < 50
    output = subprocess.check_output([sys.executable, path], cwd=tmp_path, text=True)
    assert re.match(expected, output)
    assert len(output.splitlines()) == 2  # no notes


def test_the_two_forms_of_a_file_do_the_same(tmp_path):
    output = output_of(blocks("files.md", "sh"), tmp_path)
    assert "cancelled" in output
    assert output == 2 * output[: len(output) // 2]
