"""The examples in docs/replay.md and docs/files.md."""

import re
import shlex
import subprocess

from support.deployment import ARCA
from support.shared import ROOT


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def output_of(scripts, folder):
    script = "\n".join(["set -e", f'arca() {{ {shlex.join(ARCA)} "$@"; }}', *scripts])
    done = subprocess.run(["sh", "-c", script], cwd=folder, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_the_replays_do_what_the_page_says(tmp_path, monkeypatch, capsys):
    output = output_of(blocks("replay.md", "sh"), tmp_path)
    assert "2 reproduced (100%)" in output
    assert re.findall(r"Your orders: (\d+) of", output) == ["100", "0"]
    monkeypatch.chdir(tmp_path)
    exec(blocks("replay.md", "python")[0], {})
    assert capsys.readouterr().out == "[('A', 100, Decimal('10.00'))]\n"


def test_the_two_forms_of_a_file_do_the_same(tmp_path):
    output = output_of(blocks("files.md", "sh"), tmp_path)
    assert "cancelled" in output
    assert output == 2 * output[: len(output) // 2]
