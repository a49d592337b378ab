"""The real data and outside rule cases, which may not be redistributed with the project."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def shared_path(relative):
    """The path of a shared file. Without it the test skips, except in CI, where it fails."""
    path = SHARED / relative
    if not path.exists():
        reason = f"../shared/{relative} is not here"
        pytest.fail(reason) if os.environ.get("CI") else pytest.skip(reason)
    return path
