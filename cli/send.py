"""`arca send`: requests from a shell to a running exchange."""

import os
import secrets
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import chain, islice
from threading import Event
from typing import Annotated, Any

import orjson
import typer

from arca.cli.event_lines import describe, printable
from arca.cli.target import AddressOption, DirectoryOption, JsonOption, KeyOption, place_of
from arca.cli.words import VERBS, parse_words
from arca.client.client import Client
from arca.protocol.encoding import json_lines
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.parsing import decode_line, parse_command
from arca.protocol.reports import Rejected, Report
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY

_Lines = Iterator[tuple[int, dict[str, Any] | CommandError]]

_POLL_SECONDS = 0.05


class _Screen:
    def __init__(self, json: bool) -> None:
        self._json = json
        self.bad_lines = 0
        self.turned_away: Rejected | None = None  # the first request that reached no book

    def show(self, reports: list[Report]) -> None:
        if self._json:
            self._write(json_lines(list(reports)).decode())
        else:
            self._write("".join(f"{describe(report)}\n" for report in reports))
        lost = (each for each in reports if isinstance(each, Rejected) and not each.seq)
        self.turned_away = self.turned_away or next(lost, None)

    def fault(self, line: int, text: str) -> None:
        self.bad_lines += 1
        if self._json:
            error = {"type": "error", "line": line, "text": printable(text)}
            self._write(f"{orjson.dumps(error).decode()}\n")
        else:
            print(f"arca: line {line}: {printable(text)}", file=sys.stderr)

    def _write(self, text: str) -> None:
        sys.stdout.write(text)
        sys.stdout.flush()


def command(
    words: Annotated[list[str] | None, typer.Argument(metavar="WORDS | FILE")] = None,
    user: Annotated[str | None, typer.Option(help="The key's user, or else trader.")] = None,
    id: Annotated[str | None, typer.Option(help="The order's id, or else a new one.")] = None,
    kind: Annotated[str | None, typer.Option(help="Such as market, alo or mpl.")] = None,
    tif: Annotated[str | None, typer.Option(help="day, ioc, now, gtc or gtd.")] = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Go on printing reports until Ctrl-C.")
    ] = False,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    address: AddressOption = None,
    key: KeyOption = None,
    json: JsonOption = False,
) -> None:
    """Send a request, or a file of them, and print the reports.

    \b
      arca send buy 100 XYZ 10.05
      arca send sell 500 XYZ 10.07 alo --user ann --id A
      arca send buy 1000 XYZ 10.00 gtc display_qty=100
      arca send cancel XYZ A --user ann
      arca send reduce XYZ A 100
      arca send replace XYZ A price=10.06
      arca send orders.jsonl   (or CSV; - or nothing is standard input)
    """
    options = {"id": id, "kind": kind, "tif": tif}
    words = [*(words or ()), *(f"{name}={text}" for name, text in options.items() if text)]
    source = _read_file(words[0] if words else None) if _is_file(words) else _read_words(words)
    if isinstance(source, dict):
        user = source.get("user") or user
    screen = _Screen(json)
    with Client(place_of(directory, address), user=user, key=key) as client:
        if isinstance(source, dict):
            _send_one(client, source, screen)
        else:
            _send_lines(client, source, screen)
        with suppress(KeyboardInterrupt):
            while follow:
                screen.show(client.receive())
    if screen.turned_away:
        raise ArcaError(printable(screen.turned_away.text))
    if screen.bad_lines:
        raise typer.Exit(1)


def _is_file(words: list[str]) -> bool:
    if len(words) != 1:
        return not words
    [word] = words
    return os.path.exists(word) or not (word.startswith("{") or " " in word or word in VERBS)


def _read_file(file: str | None) -> _Lines:
    from arca.formats.text.orders import read_commands

    if file is None and sys.stdin.isatty():
        raise ArcaError("Give a request such as `arca send buy 100 XYZ 10.05`, or a file.")
    lines = read_commands(file or "-")
    if file in (None, "-"):
        return lines
    return chain(list(islice(lines, 1)), lines)  # so that a missing file is told first


def _read_words(words: list[str]) -> dict[str, Any]:
    if len(words) == 1 and words[0].startswith("{"):
        fields = decode_line(words[0])
    else:
        fields = parse_words([*words[0].split(), *words[1:]])
    if fields.get("type") in ("order", "replace"):
        fields.setdefault("id" if fields["type"] == "order" else "new_id", secrets.token_hex(4))
    parse_command(fields)
    return fields


def _send_one(client: Client, fields: dict[str, Any], screen: _Screen) -> None:
    caused = client.submit([fields])
    screen.show(client.receive(0))
    for report in caused:
        if isinstance(report, Rejected):
            raise ArcaError(printable(report.text))


def _send_lines(client: Client, lines: _Lines, screen: _Screen) -> None:
    """Sends each line while another thread prints, as the lines' writer may wait for answers."""
    finished = Event()
    with ThreadPoolExecutor(1) as pool:
        printer = pool.submit(_print_reports, client, screen, finished)
        try:
            for number, fields in lines:
                if printer.done():
                    break
                try:
                    if isinstance(fields, CommandError):
                        raise fields
                    client.send([fields])
                except CommandError as error:
                    screen.fault(number, str(error))
            client.sync()
        finally:
            finished.set()
        printer.result()


def _print_reports(client: Client, screen: _Screen, finished: Event) -> None:
    while not finished.is_set():
        screen.show(client.receive(_POLL_SECONDS))
    screen.show(client.receive(0))
