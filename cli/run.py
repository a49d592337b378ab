"""`arca run`: a file of commands through an exchange inside this process."""

import os
import sys
from contextlib import nullcontext
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import orjson
import typer

from arca.cli.event_lines import describe, printable
from arca.cli.outputs import CsvOption, PcapOption, ReportOption
from arca.protocol.encoding import json_lines
from arca.protocol.errors import CommandError
from arca.protocol.events import Event
from arca.protocol.times import new_york

if TYPE_CHECKING:
    from arca.research.outputs import Outputs


class _JsonLines:
    def show(self, events: list[Event]) -> None:
        sys.stdout.buffer.write(json_lines(events))

    def fault(self, line: int, text: str) -> None:
        error = {"type": "error", "line": line, "text": printable(text)}
        sys.stdout.buffer.write(orjson.dumps(error) + b"\n")


class _TextLines:
    """Prints events for a person, without depth or a PBBO that only repeats our own quote."""

    def __init__(self) -> None:
        self._date: date | None = None
        self._quotes: dict[str, list[object]] = {}

    def show(self, events: list[Event]) -> None:
        for event in events:
            if self._is_news(event):
                day = new_york(event.ts).date()
                if day != self._date:
                    self._date = day
                    print(f"{day:%A %Y-%m-%d}, New York time")
                print(describe(event))

    def fault(self, line: int, text: str) -> None:
        sys.stdout.flush()
        print(f"arca: line {line}: {printable(text)}", file=sys.stderr)

    def _is_news(self, event: Event) -> bool:
        if event.type not in ("quote", "pbbo"):
            return event.type != "depth"
        fields = event.to_dict()
        quote = [fields[key] for key in ("bid", "bid_qty", "ask", "ask_qty")]
        repeated = self._quotes.get(event.symbol) == quote
        self._quotes[event.symbol] = quote
        return event.type == "quote" or not repeated


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="JSON Lines or CSV; - is standard input.")
    ],
    json: Annotated[bool, typer.Option("--json", help="Print every event as JSON.")] = False,
    report: ReportOption = None,
    csv: CsvOption = None,
    pcap: PcapOption = None,
) -> None:
    """Run a file of commands on the file's own clock, and print what happens.

    A bad line is reported and passed over, and the exit status is then 1.
    """
    with _outputs(file, report, csv, pcap) as saved:
        faults = _run(file, _JsonLines() if json else _TextLines(), saved)
    for note in saved.notes if saved else ():
        print(f"arca: {printable(note)}", file=sys.stderr)
    if faults:
        raise typer.Exit(1)


def _outputs(
    file: str, report: Path | None, csv: Path | None, pcap: Path | None
) -> "Outputs | nullcontext[None]":
    if report is None and csv is None and pcap is None:
        return nullcontext()
    from arca.research.outputs import Outputs

    return Outputs(report, csv, pcap=pcap, inputs=[file])


def _run(file: str, screen: _JsonLines | _TextLines, saved: "Outputs | None") -> int:
    """Runs the file, and gives the number of bad lines."""
    from arca.formats.text.orders import read_commands
    from arca.services.embedded.script import ScriptRunner

    # Whoever writes to a pipe may be waiting for the answer to each line.
    interactive = file == "-" or not os.path.isfile(file)

    def tell(events: list[Event]) -> None:
        screen.show(events)
        if saved:
            saved.add(events)

    runner = ScriptRunner()
    faults = 0
    for number, fields in read_commands(file):
        try:
            if isinstance(fields, CommandError):
                raise fields
            tell(runner.submit(fields))
        except CommandError as error:
            faults += 1
            screen.fault(number, str(error))
        if interactive:
            sys.stdout.flush()
    tell(runner.finish())
    if saved:
        saved.pass_time(runner.now)
    sys.stdout.flush()
    return faults
