"""Merges files by time, and says which book each one's orders belong to."""

import heapq
import os
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from operator import attrgetter
from typing import Final

from arca.formats.recorded.reader import Reader, Venue
from arca.formats.recorded.records import CLEAR, CommandRecord, OrderRecord, Record
from arca.protocol.commands import AwayQuote, AwayTrade, ListSymbol
from arca.protocol.errors import ArcaError
from arca.protocol.times import new_york, stamp_text

_LONGEST_DIRECTORY: Final = 100_000  # records


class _File:
    def __init__(self, name: str, reader: Reader, round_lots: dict[str, int]) -> None:
        self.name = name
        self.short_name = os.path.basename(name)
        self.reader = reader
        self.books = {"": ""}  # from the reader's name for a book to the replay's
        self.ended_at = 0  # once its last record has been merged
        batches = iter(reader.read, None)
        first: list[Record] = []
        for batch in batches:
            first += batch
            goes_on = reader.has_orders and _learn_round_lots(batch, round_lots)
            if first and not (goes_on and len(first) < _LONGEST_DIRECTORY):
                break
        self.records: Iterator[Record] = chain(first, chain.from_iterable(batches))
        # What shares a time comes in the same order, however the files were given.
        self.rank = reader.format, first[0].ts if first else 0, self.short_name

    def entries(self, number: int) -> Iterator[tuple[int, int, Record]]:
        ts = 0
        for record in self.records:
            ts = record.ts
            yield ts, number, record
        self.ended_at = ts


def _learn_round_lots(batch: list[Record], round_lots: dict[str, int]) -> bool:
    """Whether the batch is part of the directory with which a venue's day begins."""
    is_directory = False
    for record in batch:
        if isinstance(record, CommandRecord) and isinstance(record.command, ListSymbol):
            is_directory = True
            if record.command.round_lot and "" not in round_lots:  # "" stands for every symbol
                round_lots.setdefault(record.symbol, record.command.round_lot)
    return is_directory


@dataclass
class _Book:
    name: str
    file: _File
    publisher: int


def merged(named: list[tuple[str, Reader]], round_lots: dict[str, int]) -> Iterator[Record]:
    """Files with orders are begun first, as TAQ's sizes need the `round_lots` that they add."""
    in_turn = sorted(named, key=lambda each: (not each[1].has_orders, os.path.basename(each[0])))
    files = [_File(name, reader, round_lots) for name, reader in in_turn]
    files.sort(key=attrgetter("rank"))
    kinds = ["orders" if file.reader.has_orders else file.reader.format for file in files]
    if len(set(kinds)) == len(kinds):
        return heapq.merge(*[file.records for file in files], key=attrgetter("ts"))
    return _kept_apart(files)


def _kept_apart(files: list[_File]) -> Iterator[Record]:
    books: dict[str, list[_Book]] = {}
    away: dict[tuple[str, str, str], _File] = {}
    for ts, number, record in heapq.merge(*[each.entries(n) for n, each in enumerate(files)]):
        file = files[number]
        command = record.command if isinstance(record, CommandRecord) else None
        if command is not None and isinstance(command, (AwayQuote, AwayTrade)):
            key = command.type, command.symbol, command.venue
            if away.setdefault(key, file) is not file:
                _note_repeat(file, away[key])
                away[key] = file
        elif file.reader.has_orders:
            name = file.books.get(record.symbol)
            if name is None:
                yield from _open_book(books, file, record.symbol, ts)
                name = file.books[record.symbol]
            record.symbol = name
            if command is not None:
                command.symbol = name
        yield record


def _open_book(books: dict[str, list[_Book]], file: _File, name: str, ts: int) -> list[Record]:
    """Finds the file a book. One that it takes over gets the clear with which the file began."""
    venue = file.reader.venues.get(name, Venue(name, 0, 0))
    known = books.setdefault(venue.symbol, [])
    book = _free_book(known, file, venue, ts) or _new_book(known, file, venue)
    clears = book.file is not file and venue.cleared_at > 0
    book.file, book.publisher, file.books[name] = file, venue.publisher, book.name
    if book.name != name and (suffix := book.name.removeprefix(venue.symbol)):
        file.reader.note(
            f"Where another file has the same symbol, this one's book is apart, as SYMBOL{suffix}."
        )
    return [OrderRecord(CLEAR, venue.cleared_at, book.name, "", False, 0, 0)] if clears else []


def _free_book(books: list[_Book], file: _File, venue: Venue, ts: int) -> _Book | None:
    """The book of a file that has ended, and is of the same venue as far as can be told."""
    alike = [
        book
        for book in books
        if (book.file.reader.format, book.publisher) == (file.reader.format, venue.publisher)
    ]
    for book in alike:
        if book.file.ended_at:
            if not venue.publisher and not _is_past(book, ts):
                file.reader.note(f"It is taken to go on from {book.file.short_name}, in one book.")
            return book
        if venue.publisher:
            raise ArcaError(
                f"{book.file.name} and {file.name} overlap at {stamp_text(ts)}, and both have "
                f"publisher {venue.publisher}'s orders in {venue.symbol}: give only one of them."
            )
    past = (book for book in books if _is_past(book, ts))
    return next((book for book in past if not (book.publisher and venue.publisher)), None)


def _is_past(book: _Book, ts: int) -> bool:
    """Whether its file ended on an earlier day, so that none of its orders is left."""
    return book.file.ended_at > 0 and new_york(book.file.ended_at).date() < new_york(ts).date()


def _new_book(books: list[_Book], file: _File, venue: Venue) -> _Book:
    suffix = f"@{venue.publisher or f'FILE{len(books) + 1}'}" if books else ""
    books.append(_Book(venue.symbol + suffix, file, venue.publisher))
    return books[-1]


def _note_repeat(file: _File, other: _File) -> None:
    if not other.ended_at:
        file.reader.note(
            f"{other.short_name} has the same venue's quotes or trades at the same time: whatever "
            "is in both files counts twice."
        )
