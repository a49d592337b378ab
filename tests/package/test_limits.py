"""The tests' own guards: the time limit in conftest.py, and the choice of seeds."""

import os
import select
import shutil
import subprocess
import sys

import pytest

from support.invariants.scenarios import includes_the_usual, seeds
from support.shared import ROOT

HEAD = """
import subprocess, time, pytest

@pytest.fixture
def slow_to_end():
    yield
    time.sleep(100)

def test_it(request):
    """


def run_test(folder, body, seeds="", **options):
    shutil.copy(ROOT / "tests/conftest.py", folder)
    (folder / "test_it.py").write_text(HEAD + body)
    settings = {"PYTHONPATH": str(ROOT / "tests"), "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    return subprocess.run(
        [sys.executable, "-m", "pytest", "-p", "timeout", "--timeout=3"],
        cwd=folder,
        env=os.environ | settings | {"ARCA_SEEDS": seeds},
        capture_output=True,
        text=True,
        timeout=90,
        **options,
    )


@pytest.mark.parametrize(
    "body",
    [
        pytest.param("sum(range(10**15))", id="in C code"),
        pytest.param("request.getfixturevalue('slow_to_end'); assert False", id="after a failure"),
    ],
)
def test_a_test_that_no_signal_ends_is_stopped_and_shown(tmp_path, body):
    done = run_test(tmp_path, body)
    assert done.returncode == 1
    assert "Timeout" in done.stderr and "test_it.py" in done.stderr


def test_a_child_that_a_test_leaves_is_ended(tmp_path):
    ours, childs = os.pipe()
    body = f"subprocess.Popen(['sleep', '100'], pass_fds=[{childs}], start_new_session=True)"
    assert run_test(tmp_path, body, seeds="1", pass_fds=[childs]).returncode == 0
    os.close(childs)
    with open(ours) as pipe:
        assert select.select([pipe], [], [], 30)[0], "the child still holds its end of the pipe"


def test_a_search_has_no_time_limit(tmp_path):
    assert run_test(tmp_path, "time.sleep(4)", seeds="500:900").returncode == 0


@pytest.mark.parametrize(
    ("text", "expected", "usual"),
    [
        ("", range(5), True),
        ("500", range(500), True),
        ("4", range(4), False),
        ("500:900", range(500, 900), False),
    ],
)
def test_the_seeds_that_are_chosen(monkeypatch, text, expected, usual):
    monkeypatch.setenv("ARCA_SEEDS", text)
    assert (seeds(5), includes_the_usual(5)) == (expected, usual)


@pytest.mark.parametrize("text", ["many", "0", "-3", "900:500", "5:5", "500:", "1:2:3"])
def test_a_value_that_names_no_seeds_is_refused(monkeypatch, text):
    monkeypatch.setenv("ARCA_SEEDS", text)
    with pytest.raises(pytest.UsageError, match=f"ARCA_SEEDS={text} names no seeds"):
        seeds(5)
