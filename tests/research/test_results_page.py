"""The examples in docs/results.md."""

import doctest
import re
import shlex
import subprocess
import sys

import pytest

from support.deployment import ARCA
from support.shared import ROOT

PAGE = ROOT / "docs/results.md"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE.read_text(), re.S)


@pytest.fixture(autouse=True)
def _recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run(["sh", "-c", blocks("sh")[0]], check=True)


def test_the_examples_give_what_they_show(tmp_path):
    failed, tried = doctest.testfile(str(PAGE), module_relative=False)
    assert tried and not failed
    subprocess.run([*ARCA, *shlex.split(blocks("sh")[1])[1:]], check=True, capture_output=True)
    assert (tmp_path / "book.parquet").read_bytes().startswith(b"PAR1")


def test_the_script_runs_on_dask(tmp_path):
    (tmp_path / "script.py").write_text(blocks("python")[0])
    printed = subprocess.check_output([sys.executable, "script.py"], text=True, timeout=120)
    assert printed == "1.00 2.00 3.00\n"
