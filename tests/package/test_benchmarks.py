"""Each benchmark runs, on a tiny size, and its own checks of the work done hold."""

import re
import shutil
import subprocess
import sys

import pytest

from support.shared import ROOT, shared_path

PEERS = ("liquibook", "pyorderbook", "lightmatchingengine")


def bench(parts, **options):
    command = [sys.executable, "-m", "benchmarks", *parts.split(), "--scale=0.005", "--rounds=1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=280, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("parts", "peers", "data", "targets"),
    [
        ("generated aapl", PEERS, "data/lobster", 2),
        ("mixed", (), "data/taq", 1),
        ("replay depth memory symbols auction", (), None, 10),
        ("shapes", (), None, 47),
        ("throughput latency restart session reset", (), None, 6),
        ("fairness", (), None, 2),
        ("snapshot year", (), None, 5),
    ],
)
def test_the_parts_run(parts, peers, data, targets):
    for peer in peers:
        pytest.importorskip(peer)
    if data:
        shared_path(data)
    assert bench(parts).count("target") == targets


def test_fills_are_compared_with_hftbacktests():
    pytest.importorskip("hftbacktest")
    shared_path("data/lobster")
    assert len(re.findall(r"the same shares +[1-9]", bench("fills"))) == 2


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is not installed")
def test_instructions_are_counted_without_the_start_up(tmp_path):
    """Without the real data, as each count takes seconds. Start-up would add millions to each."""
    counts = re.findall(r"([\d,]+)  over 250 operations", bench(f"instructions --data={tmp_path}"))
    in_process, in_a_shard = (int(count.replace(",", "")) for count in counts)
    assert 1_000 < in_process < in_a_shard < 1_000_000


def test_without_valgrind_it_says_so():
    assert "valgrind is not installed" in bench("instructions", env={"PATH": ""})
