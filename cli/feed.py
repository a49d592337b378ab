"""`arca feed`: the public feed of a running exchange."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated

import typer

from arca.cli.event_lines import describe, printable
from arca.cli.target import AddressOption, DirectoryOption, JsonOption, KeyOption, place_of
from arca.client.feed import Feed
from arca.client.follower import TYPES
from arca.protocol.events import Event
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY

_READABLE_TYPES = [name for name in TYPES if name != "depth"]
_MOST_INTRODUCED = 20


def command(
    symbols: Annotated[
        list[str] | None, typer.Argument(metavar="SYMBOL", help="All, unless given.")
    ] = None,
    types: Annotated[
        str | None,
        typer.Option(
            metavar="trade,quote",
            help=f"Of {', '.join(TYPES)}. Unless given, all; but depth only with --json.",
        ),
    ] = None,
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many events.")] = None,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    address: AddressOption = None,
    key: KeyOption = None,
    json: JsonOption = False,
) -> None:
    """Watch trades, quotes and states as they happen, until Ctrl-C."""
    named = [name for word in symbols for name in word.split(",")] if symbols else None
    wanted = types.lower().replace(",", " ").split() if types else None
    wanted = wanted or (list(TYPES) if json else _READABLE_TYPES)
    place = place_of(directory, address)
    with suppress(KeyboardInterrupt), Feed(place, symbols=named, types=wanted, key=key) as feed:
        _note(f"following {', '.join(named or ['every symbol'])}")
        if not json and len(feed.symbols) <= _MOST_INTRODUCED:
            _show(_present_state(feed), json)
        left = count
        for events in _batches(feed):
            _show(events[:left], json)
            if left is not None and (left := left - len(events)) <= 0:
                return


def _present_state(feed: Feed) -> list[Event]:
    views = map(feed.book, feed.symbols)
    return [event for v in views for event in (v.status, v.bands, v.quote, v.pbbo) if event]


def _batches(feed: Feed) -> Iterator[list[Event]]:
    connected = True
    while True:
        yield feed.receive(timeout=1.0)
        if feed.connected != connected:
            connected = not connected
            _note("connected again" if connected else "the exchange has gone; waiting for it")


def _show(events: list[Event], json: bool) -> None:
    lines = [event.to_json().decode() if json else _in_words(event) for event in events]
    sys.stdout.write("".join(f"{line}\n" for line in lines))
    sys.stdout.flush()


def _in_words(event: Event) -> str:
    if event.type == "snapshot":
        return printable(f"{event.symbol}: some events were missed, and are no longer kept")
    return describe(event)


def _note(text: str) -> None:
    print(f"arca: {printable(text)}", file=sys.stderr, flush=True)
