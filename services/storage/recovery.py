"""Reads what a start reads, and finds whether acknowledged records are gone."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from arca.services.storage.errors import Damaged, RecordsLost
from arca.services.storage.files import sync_file, write_atomically
from arca.services.storage.headers import HEADER_SIZE
from arca.services.storage.journal import missing_segment, segments_from
from arca.services.storage.marks import Mark, read_mark, this_boot, write_mark
from arca.services.storage.segments import SEGMENT, Segment
from arca.services.storage.snapshots import latest_snapshot


class Recovery:
    """Changes nothing until `accept_loss`. Read all the `records` before anything that follows."""

    last: Segment
    _state: Any

    def __init__(self, directory: Path) -> None:
        self.directory = directory
        self.mark = read_mark(directory)  # first, since a running exchange writes it last
        self._position, self._state = latest_snapshot(directory) or (0, None)
        self._damage: Damaged | None = None
        if self._position not in SEGMENT.positions(directory):
            raise missing_segment(directory, self._position)

    def take_state(self) -> Any | None:
        """That of the newest snapshot, if any. It is large, so it is not kept."""
        state, self._state = self._state, None
        return state

    def records(self) -> Iterator[bytes]:
        """Those after the snapshot. Damage in the journal's last file ends them, as a loss."""
        try:
            for segment in segments_from(self.directory, self._position):
                self.last = segment
                yield from segment
        except Damaged as damage:
            newest = SEGMENT.path(self.directory, SEGMENT.positions(self.directory)[-1])
            if damage.path != newest or damage.offset < HEADER_SIZE:
                raise
            self._damage = damage

    @property
    def loss_accepted(self) -> bool:
        """It stays so until a record takes the place of the lost ones, however often we start."""
        return self.mark.loss_accepted and self.mark.records == self.last.position

    def loss(self) -> RecordsLost | None:
        kept, acknowledged = self.last.position, self.mark.records
        if self._damage is not None:
            cause = f"{self._damage} The records from there on are lost."
        elif kept < acknowledged:
            cause = f"{self.last.path} is cut short at offset {self.last.end}."
        elif self.mark.unsynced_in_boot not in (0, this_boot()):
            cause = (
                f"The machine went down while {self.directory} was written with `sync = false`, "
                "so its last records may be lost."
            )
        else:
            return None
        if kept < acknowledged:
            count = acknowledged - kept
            cause += f" {count:,} acknowledged record{'s are' if count > 1 else ' is'} gone."
        return RecordsLost(self.directory, cause, self.remains())

    def remains(self) -> bytes:
        """What follows the last whole record."""
        with self.last.path.open("rb") as file:
            file.seek(self.last.end)
            return file.read()

    def accept_loss(self, epoch: int) -> None:
        """Lets the next start go on from the last whole record. What follows that is set aside."""
        if remains := self.remains():
            write_atomically(self.directory / f"{self.last.position:016d}.{epoch}.lost", remains)
        with self.last.path.open("r+b") as file:
            os.ftruncate(file.fileno(), self.last.end)
            sync_file(file.fileno())
        write_mark(self.directory, Mark(self.last.position, epoch, loss_accepted=True))
