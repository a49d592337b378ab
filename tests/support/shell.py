"""The command lines, as a person runs them."""

import contextlib
import io
import json
import shlex
import subprocess
import sys
from importlib import import_module
from unittest.mock import patch

from support.deployment import ARCA, ARCA_CTL

_MODULES = {"arca": "arca.cli.main", "arca-ctl": "arca.cli.ctl"}


class Shell:
    """Runs the two programs in a folder, where `.arca` is the exchange's directory."""

    def __init__(self, folder):
        self.folder = folder

    def start(self, line):
        """In a process of its own, with a pipe for each stream."""
        program, *words = shlex.split(line)
        command = [*{"arca": ARCA, "arca-ctl": ARCA_CTL}[program], *words]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen(command, cwd=self.folder, text=True, **pipes)

    def run(self, line):
        """In this process, which saves the time of starting Python."""
        words, status = shlex.split(line, comments=True), 0
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in "12")
        with contextlib.chdir(self.folder), patch.multiple(sys, argv=words, stdout=out, stderr=err):
            try:
                import_module(_MODULES[words[0]]).main()
            except SystemExit as end:
                status = end.code or 0
        said = [stream.buffer.getvalue().decode() for stream in (out, err)]
        return subprocess.CompletedProcess(line, status, *said)

    def text(self, line):
        done = self.run(line)
        assert (done.returncode, done.stderr) == (0, ""), done
        return done.stdout

    def json(self, line):
        return [json.loads(each) for each in self.text(f"{line} --json").splitlines()]

    def fails(self, line):
        """The one sentence that it fails with."""
        done = self.run(line)
        assert done.returncode == 1, done
        [sentence] = done.stderr.splitlines()
        return sentence
