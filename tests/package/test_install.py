"""The package at work outside the checkout. The slow tests install it in each way, with pip.

One installs the whole compiled wheel, which `make wheel` builds. The others build for themselves,
and compile one module in place of all: the steps are the same, and take seconds.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from support.deployment import PATIENCE
from support.shared import ROOT

FOLDERS = sorted({path.parent.name for path in ROOT.glob("*/__init__.py")} - {"benchmarks"})
LOBSTER = "34200.1,1,7,100,100500,-1\n34200.2,4,7,100,100500,-1\n"
PROGRAM = """
import arca, engine
with arca.Client() as client:
    client.order(symbol="XYZ", side="sell", qty=100, price="10.05")
    reports = client.order(symbol="XYZ", side="buy", qty=100, price="10.05")
print(engine.OWNER, {report.qty for report in reports if report.type == "fill"})
"""


def run(*command, cwd, **environment):
    options = {"cwd": cwd, "env": os.environ | environment, "timeout": 3 * PATIENCE}
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def check_beside_a_users_modules(programs, folder):
    folder.mkdir()
    for name in FOLDERS:
        (folder / f"{name}.py").write_text("OWNER = 'the user'")
    (folder / "program.py").write_text(PROGRAM)
    recording = folder / "XYZ_2012-06-21_34200000_57600000_message_1.csv"
    recording.write_text(LOBSTER)
    summary = json.loads(run(programs / "arca", "replay", recording, "--json", cwd=folder))
    assert (summary["executions"], summary["reproduced"]) == (1, 1)

    up = [programs / "arca", "up", "--symbols", "XYZ", "--at", "10:00", "--port", "0"]
    with subprocess.Popen(up, cwd=folder, stdout=subprocess.PIPE, text=True) as exchange:
        try:
            assert any(line.startswith("ready") for line in exchange.stdout)
            assert run(programs / "python", "program.py", cwd=folder) == "the user {100}\n"
            assert json.loads(run(programs / "arca-ctl", "status", "--json", cwd=folder))["ready"]
        finally:
            exchange.send_signal(signal.SIGTERM)
            try:
                exchange.communicate(timeout=PATIENCE)
            finally:
                exchange.kill()
    assert exchange.returncode == 0


def test_this_install_works_beside_a_users_own_engine_py(tmp_path):
    check_beside_a_users_modules(Path(sys.executable).parent, tmp_path / "mine")


@pytest.fixture
def clone(tmp_path):
    """What is committed, with only the module to compile that `arca --version` reports on."""
    clone = tmp_path / "clone"
    run("git", "clone", "--quiet", ROOT, clone, cwd=tmp_path)
    (clone / "compiled.txt").write_text("protocol/prices.py")
    author = ("-c", "user.name=Test", "-c", "user.email=test@example.invalid")
    run("git", *author, "commit", "--all", "--no-gpg-sign", "--message=Compile less", cwd=clone)
    return clone


@pytest.fixture
def programs(tmp_path):
    """The `bin` of a new virtual environment."""
    run(sys.executable, "-m", "venv", "--without-pip", "venv", cwd=tmp_path)
    return tmp_path / "venv/bin"


def check_install(programs, requirement, build, **environment):
    outside = programs.parents[1]
    pip = (sys.executable, "-m", "pip", "--python", programs / "python")
    run(*pip, "install", "--no-cache-dir", requirement, cwd=outside, **environment)
    if (outside / "clone").exists():
        shutil.rmtree(outside / "clone")
    assert f"({build})" in run(programs / "arca", "--version", cwd=outside)
    check_beside_a_users_modules(programs, outside / "mine")


@pytest.mark.slow
def test_from_the_wheel(programs):
    wheels = list(ROOT.glob("build/wheel/arca-*.whl"))
    assert len(wheels) == 1, "run `make wheel` first"
    check_install(programs, wheels[0], "compiled")


@pytest.mark.slow
def test_from_a_git_url(clone, programs):
    check_install(programs, f"git+{clone.as_uri()}", "compiled")


@pytest.mark.slow
def test_from_a_checkout_without_a_c_compiler(clone, programs):
    check_install(programs, clone, "uncompiled", CC="no-such-compiler")


@pytest.mark.slow
def test_from_a_wheel_that_was_built_from_an_sdist(clone, programs, tmp_path):
    run(sys.executable, "-m", "build", "--outdir", "dist", clone, cwd=tmp_path)
    [wheel], [sdist] = tmp_path.glob("dist/*.whl"), tmp_path.glob("dist/*.tar.gz")
    with zipfile.ZipFile(wheel) as built, tarfile.open(sdist) as source:
        assert not [name for name in source.getnames() if name.endswith((".c", ".so"))]
        tracked = run("git", "ls-files", *FOLDERS, cwd=clone).splitlines()
        assert {f"arca/{name.removeprefix('api/')}" for name in tracked} <= set(built.namelist())
    check_install(programs, wheel, "compiled")


@pytest.mark.slow
def test_a_second_build_ships_nothing_that_the_first_left(clone):
    def shipped(**environment):
        shutil.rmtree(clone / "dist", ignore_errors=True)
        run(sys.executable, "-m", "build", "--wheel", cwd=clone, **environment)
        with zipfile.ZipFile(next(clone.glob("dist/*.whl"))) as wheel:
            return {name for name in wheel.namelist() if "dropped" in name or ".so" in name}

    (clone / "compiled.txt").write_text("protocol/prices.py\nengine/dropped.py")
    (clone / "engine/dropped.py").write_text("ANSWER = 42")
    assert len(shipped()) == 4
    (clone / "engine/dropped.py").unlink()
    assert len(shipped()) == 2
    assert shipped(ARCA_COMPILE="0") == set()
