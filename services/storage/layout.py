"""The folders that `arca reshard` adds to an exchange's directory."""

from pathlib import Path
from typing import Final

from arca.services.storage.errors import StorageError

MOVING: Final = "resharding"  # there from the first change to the last
EARLIER: Final = "earlier"  # has a folder 1, 2, … with the shards' journals from before each move
FIRST_AFTER_A_MOVE: Final = 1  # a journal that has a record 0 begins with nothing


def check_not_moving(directory: Path) -> None:
    if (directory / MOVING).is_dir():
        raise StorageError(
            f"{directory} is half moved to another number of shards: run the same `arca reshard` "
            "again, which finishes the move."
        )


def earlier_layouts(directory: Path) -> list[Path]:
    """Oldest first."""
    found = [path for path in (directory / EARLIER).glob("*") if path.name.isdecimal()]
    return sorted(found, key=lambda path: int(path.name))
