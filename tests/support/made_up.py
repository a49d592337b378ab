"""The examples' made-up recording, cut short."""

import runpy
from functools import cache
from itertools import islice

from support.shared import ROOT


@cache
def _text():
    rows = runpy.run_path(str(ROOT / "examples/made_up_recording.py"))["rows"]
    return "\n".join(islice(rows(seed=1), 2500)) + "\n"


def made_up(folder):
    """About six minutes from 10:00, which are three batches of records."""
    path = folder / "XYZ_2016-09-01_message.csv"
    path.write_text(_text())
    return path
