"""examples/fix_certification.py: QuickFIX with our dictionary, against real processes."""

import os
import re
import subprocess
import sys
from importlib.util import find_spec

import pytest

from arca.engine import market
from support.shared import ROOT

# CI also runs uncompiled on a Python for which QuickFIX has no wheel. Its main run may not skip.
MUST_RUN = os.environ.get("CI") and not market.__file__.endswith(".py")

pytestmark = pytest.mark.skipif(
    not (MUST_RUN or find_spec("quickfix")), reason="QuickFIX has no wheel for this platform"
)


def certify(*flags):
    command = [sys.executable, ROOT / "examples/fix_certification.py", *flags]
    return subprocess.run(command, capture_output=True, text=True, timeout=280)


def test_every_check_passes_as_the_manual_shows():
    done = certify()
    *checks, verdict = done.stdout.splitlines() or [""]
    assert (done.returncode, verdict) == (0, "Certified"), done.stdout + done.stderr
    manual = (ROOT / "docs/fix-sessions.md").read_text()
    assert f"{len(checks)} checks" in manual
    assert set(re.findall("^ok .*", manual, re.MULTILINE)) < set(checks)


def test_it_fails_when_the_dictionary_does_not_allow_what_is_sent(tmp_path):
    dictionary = (ROOT / "api/FIX42-pillar.xml").read_text()
    (tmp_path / "bad.xml").write_text(re.sub(".*NextExpectedMsgSeqNum.*", "", dictionary))
    done = certify("--dictionary", tmp_path / "bad.xml", "--patience", "2")
    assert done.returncode == 1
    assert re.fullmatch("MISS Logon.*\n1 missed\n", done.stdout), done.stderr
