"""Each benchmark runs, on a tiny size, and its own checks of the work done hold."""

import subprocess
import sys

import pytest

from support.shared import ROOT, shared_path

PEERS = ("liquibook", "pyorderbook", "lightmatchingengine")


@pytest.mark.parametrize(
    ("parts", "peers", "data", "targets"),
    [
        ("generated aapl", PEERS, "data/lobster", 2),
        ("mixed", (), "data/taq", 1),
        ("replay depth memory symbols auction", (), None, 10),
        ("throughput latency restart session", (), None, 5),
    ],
)
def test_the_parts_run(parts, peers, data, targets):
    for peer in peers:
        pytest.importorskip(peer)
    if data:
        shared_path(data)
    command = [sys.executable, "-m", "benchmarks", *parts.split(), "--scale=0.005", "--rounds=1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("target") == targets
