"""One input gives one output: under any hash seed, compiled or not."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

import arca
from arca.protocol import prices
from support.deployment import ARCA, PATIENCE
from support.flow import generate

EVERYTHING = {"symbols": ("XYZ", "ABC", "QRS"), "halts": True, "days": 2, "corporate_actions": True}


def output(*arguments, **environment):
    environment = os.environ | environment
    return subprocess.check_output([*ARCA, *arguments], env=environment, timeout=PATIENCE)


@pytest.fixture(scope="module", params=[(1, "computed"), (2, "given"), (3, "computed")], ids=str)
def flow(request, tmp_path_factory):
    """The arguments of a run, and what it prints."""
    seed, bands = request.param
    path = tmp_path_factory.mktemp("flow") / "flow.jsonl"
    path.write_text("\n".join(map(json.dumps, generate(seed, 3000, bands=bands, **EVERYTHING))))
    arguments = ("run", str(path), "--json")
    printed = output(*arguments, PYTHONHASHSEED="1")
    assert printed.count(b'"type":"trade"') > 10
    return arguments, printed


@pytest.fixture(scope="module")
def uncompiled(tmp_path_factory):
    """A folder with the installed package, less its compiled modules."""
    if prices.__file__.endswith(".py"):
        reason = "this install is not compiled, so there is nothing to compare"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    folder = tmp_path_factory.mktemp("uncompiled")
    compiled = shutil.ignore_patterns("*.so", "*.pyd")
    shutil.copytree(Path(arca.__file__).parent, folder / "arca", ignore=compiled)
    assert b"(uncompiled)" in output("--version", PYTHONPATH=str(folder))
    return str(folder)


def test_under_another_hash_seed(flow):
    arguments, printed = flow
    assert output(*arguments, PYTHONHASHSEED="2").splitlines() == printed.splitlines()


@pytest.mark.parametrize("hash_seed", ["1", "2"])
def test_uncompiled(flow, uncompiled, hash_seed):
    arguments, printed = flow
    plain = output(*arguments, PYTHONHASHSEED=hash_seed, PYTHONPATH=uncompiled)
    assert plain.splitlines() == printed.splitlines()
