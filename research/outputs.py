"""The files that a run leaves behind: its report, its events and its capture of the feed."""

from collections.abc import Callable, Collection, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from arca.client.money.fees import Rates
from arca.formats.pillar.pcap_writer import PcapWriter
from arca.protocol.errors import ArcaError
from arca.protocol.event_fields import EVENT_FIELDS
from arca.protocol.events import Event
from arca.research.export import Row
from arca.research.report.page import render_page
from arca.research.report.summary import Summary
from arca.research.table_files import capture_path, open_table, page_path, table_path


class Outputs:
    """Takes every event of a run, in order. Leaving the `with` block completes the files.

    The orders of `recorded_users` are the market's, so the report does not list them. A file is
    not touched before the first event, so a run that cannot start destroys no earlier result.
    """

    def __init__(
        self,
        report: str | Path | None,
        csv: str | Path | None,
        *,
        pcap: str | Path | None = None,
        inputs: Iterable[str | Path] = (),
        recorded_users: Collection[str] = (),
        rates: Rates | None = None,
    ) -> None:
        self.notes: list[str] = []  # shown at the top of the report
        sources = [Path(source) for source in inputs]
        self._title = ", ".join(source.name for source in sources if source.name != "-")
        self._report = None if report is None else page_path(Path(report), sources)
        self._csv = None if csv is None else table_path(Path(csv), sources)
        if self._report and self._csv and self._report.resolve() == self._csv.resolve():
            raise ArcaError(f"The report and the CSV file cannot both be {self._csv}.")
        self._pcap = None if pcap is None else capture_path(Path(pcap), sources)
        others = [path.resolve() for path in (self._report, self._csv) if path]
        if self._pcap and self._pcap.resolve() in others:
            raise ArcaError(f"Two outputs cannot both be {self._pcap}.")
        self._capture: PcapWriter | None = None
        self._summary = Summary(recorded_users, rates)
        self._writer: Callable[[Row], None] | None = None
        self._files = ExitStack()

    def add(self, events: list[Event]) -> None:
        if self._pcap and events:
            (self._capture or self._open_capture(self._pcap)).add(events)
        for event in events:
            if self._report:
                self._summary.add(event)
            if self._csv:
                (self._writer or self._open_csv(self._csv))(event.to_dict())

    def pass_time(self, now: int) -> None:
        """Says that the run lasted until `now`, which may be later than its last event."""
        self._summary.pass_time(now)

    def _open_csv(self, path: Path) -> Callable[[Row], None]:
        self._writer = self._files.enter_context(open_table(path, EVENT_FIELDS))
        return self._writer

    def _open_capture(self, path: Path) -> PcapWriter:
        self._capture = PcapWriter(self._files.enter_context(path.open("wb")))
        return self._capture

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        finished = error_type is None
        with self._files:
            if self._csv and finished and not self._writer:
                self._open_csv(self._csv)
            if self._pcap and finished:
                self.notes += (self._capture or self._open_capture(self._pcap)).translator.notes()
        if self._report and (finished or self._summary.symbols):
            self._summary.finish()
            page = render_page(self._summary, self._title, finished, self.notes)
            self._report.write_text(page, encoding="utf-8", errors="backslashreplace")
