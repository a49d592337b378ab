"""Several files as one stream, in order of time."""

import os
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import islice
from typing import Self

from arca.formats.recorded.formats import open_reader
from arca.formats.recorded.merging import merged
from arca.formats.recorded.nyse_pcap import gather
from arca.formats.recorded.reader import BATCH, Reader
from arca.formats.recorded.records import Record
from arca.formats.recorded.selection import Selection
from arca.formats.text.source import FilePath, Source
from arca.protocol.errors import ArcaError


class Recording:
    """Several files as one stream. All are recognised at once, so a bad one stops a run early."""

    def __init__(self, paths: Iterable[FilePath], choice: Selection) -> None:
        self._sources: list[Source] = []
        self._round_lots = choice.round_lots
        self.readers: list[Reader] = []
        with ExitStack() as opened:
            seen: set[str] = set()
            for path in paths:
                if (real := os.path.realpath(path)) in seen:
                    raise ArcaError(f"{os.fspath(path)} is given twice.")
                seen.add(real)
                self._sources.append(Source(path))
                opened.callback(self._sources[-1].close)
                self.readers.append(open_reader(self._sources[-1], choice))
            gather(self.readers)
            self._opened = opened.pop_all()
        if not self.readers:
            raise ArcaError("There is no file to read.")
        names = [source.name for source in self._sources]
        self._named = list(zip(names, self.readers, strict=True))
        self.name = ", ".join(names)

    @property
    def messages(self) -> int:
        return sum(reader.messages for reader in self.readers)

    def notes(self) -> list[str]:
        return sorted(
            f"{os.path.basename(name)}: {sentence.replace('{count}', f'{count:,}')}"
            for name, reader in self._named
            for sentence, count in reader.notes.items()
        )

    def progress(self) -> tuple[int, int]:
        """The bytes read, and the bytes in all: 0 if one of the files is a pipe."""
        sizes = [source.size for source in self._sources]
        return sum(source.position for source in self._sources), sum(sizes) if all(sizes) else 0

    def batches(self) -> Iterator[list[Record]]:
        """The records in time order. A batch is empty where the files hold only other symbols."""
        if len(self.readers) == 1:
            return iter(self.readers[0].read, None)
        records = merged(self._named, self._round_lots)
        return iter(lambda: list(islice(records, BATCH)), [])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()
