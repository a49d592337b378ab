"""Two network namespaces, 10.0.0.1 and 10.0.0.2, that are joined to each other and nothing else."""

import os
import shutil
import subprocess
import sys

import pytest

from support.deployment import PATIENCE
from support.shared import ROOT

UNSHARE = ["unshare", "--map-root-user", "--net", "--pid", "--fork", "--kill-child", "--mount-proc"]
ADD_CABLE = ["ip", "link", "add", "name", "near", "type", "veth", "peer", "name", "far"]


def run_as_main_host(script, scratch):
    """It must print "finished". It has its own process ids too, so that nothing outlives it."""
    search_path = os.pathsep.join([os.environ["PATH"], "/usr/sbin", "/sbin"])
    if not all(shutil.which(tool, path=search_path) for tool in ("unshare", "nsenter", "ip")):
        pytest.skip("network namespaces need Linux, with unshare, nsenter and ip")
    environment = os.environ | {"PATH": search_path, "PYTHONPATH": str(ROOT / "tests")}
    options = {"env": environment, "capture_output": True, "text": True, "timeout": 4 * PATIENCE}
    probe = subprocess.run([*UNSHARE, *ADD_CABLE], **options)
    if probe.returncode:
        pytest.skip(f"network namespaces cannot be made here: {probe.stderr.strip()}")
    done = subprocess.run([*UNSHARE, sys.executable, "-P", script, scratch], **options)
    assert (done.returncode, done.stdout) == (0, "finished\n"), done.stderr


def ip(words, on=()):
    subprocess.run([*on, "ip", *words.split()], check=True)


def make_second_host():
    """Gives the words that run a command there."""
    command = ["unshare", "--net", "sh", "-c", "echo; exec sleep infinity"]
    holder = subprocess.Popen(command, stdout=subprocess.PIPE)
    holder.stdout.readline()
    there = ["nsenter", f"--target={holder.pid}", "--net"]
    subprocess.run(ADD_CABLE, check=True)
    ip(f"link set far netns {holder.pid}")
    for end, address, on in [("near", "10.0.0.1/30", ()), ("far", "10.0.0.2/30", there)]:
        ip("link set lo up", on)
        ip(f"address add {address} dev {end}", on)
        ip(f"link set {end} up", on)
    return there
