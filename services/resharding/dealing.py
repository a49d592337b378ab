"""Deals a settled exchange's symbols out to new shards, as folders ready to start on."""

from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any, Final

import msgspec

from arca.protocol.transport.addresses import shard_name, shard_of
from arca.protocol.transport.links import CONTROLLER, MARKET_DATA
from arca.services.resharding.settling import StoppedExchange
from arca.services.runtime.node import FORMAT
from arca.services.shard.actor import Shard
from arca.services.shard.archive import ARCHIVE_NAME, ReportArchive
from arca.services.shard.history import blank_shard
from arca.services.shard.rebuilding import ends_of
from arca.services.shard.recent import Row
from arca.services.storage.files import make_directory, write_atomically
from arca.services.storage.journal import create_segment
from arca.services.storage.layout import FIRST_AFTER_A_MOVE
from arca.services.storage.marks import Mark, write_mark
from arca.services.storage.snapshots import SNAPSHOT, START, encode_snapshot

_BATCH_BYTES: Final = 1 << 23

State = dict[str, Any]


def deal(exchange: StoppedExchange, count: int, into: Path) -> None:
    name, epoch = exchange.controller.exchange, exchange.controller.links.epoch
    old_books = [shard.books.dump() for shard in exchange.shards]
    for number in range(count):
        shard = blank_shard(shard_name(number))
        shard.links.exchange = name
        state = shard.dump() | {"books": _books_of(number, count, old_books)}
        _write_store(into / shard_name(number), state, epoch, is_start=True)
        with closing(ReportArchive(into / shard_name(number) / ARCHIVE_NAME)) as archive:
            archive.resume(name, {})
            for old in exchange.shards:
                _copy_reports(old, archive, number, count)
    feed = exchange.market_data.dump()
    feed |= {"links": _without_shards(feed["links"])}
    _write_store(into / MARKET_DATA, feed, epoch)
    stored = exchange.controller.dump()
    links = _without_shards(stored.links)
    _write_store(
        into / CONTROLLER, msgspec.structs.replace(stored, shards=count, links=links), epoch
    )


def _books_of(number: int, count: int, old: list[State]) -> State:
    """What is not a symbol's own is the same in every shard, as each has had every command."""

    def own(by_symbol: list[State]) -> State:
        items = chain.from_iterable(each.items() for each in by_symbol)
        return {symbol: value for symbol, value in items if shard_of(symbol, count) == number}

    markets, outcomes = [each["market"] for each in old], [each["outcome"] for each in old]
    streams = [row for outcome in outcomes for row in outcome["streams"]]
    return old[0] | {
        "market": markets[0]
        | {
            "books": own([market["books"] for market in markets]),
            "breaker": max((market["breaker"] for market in markets), key=_lateness),
        },
        "outcome": outcomes[0]
        | {
            "digest": 0,
            "streams": [row for row in streams if shard_of(row[1], count) == number],
            "stopped": own([outcome["stopped"] for outcome in outcomes]),
        },
        "sweeps": own([each["sweeps"] for each in old]),
        # A kill may have left one shard without a user's setting. The router too goes by any.
        "guards": {user: setting for each in old for user, setting in each["guards"].items()},
    }


def _lateness(breaker: State) -> tuple[bool, int, int]:
    """Shards may have timed a halt from their own stamps. The last end reopens every book."""
    return breaker["halting"], breaker["used_level"], breaker["ends"]


def _copy_reports(old: Shard, archive: ReportArchive, number: int, count: int) -> None:
    batch: list[Row] = []
    size = 0
    for user, symbol in ends_of(old):
        if shard_of(symbol, count) != number:
            continue
        for last_seq, lines in old.recent.read_archive(user, symbol, 0):
            batch.append((user, symbol, last_seq, lines))
            size += len(lines)
            if size > _BATCH_BYTES:
                archive.add(batch)
                batch, size = [], 0
    archive.add(batch + [row for row in old.recent.rows() if shard_of(row[1], count) == number])


def _without_shards(links: State) -> State:
    """A link that is not stored begins at 0, as the new shards' do."""
    kept = {peer: link for peer, link in links["links"].items() if not peer.startswith("shard-")}
    return links | {"links": kept}


def _write_store(folder: Path, actor: object, epoch: int, is_start: bool = False) -> None:
    make_directory(folder)
    create_segment(folder, FIRST_AFTER_A_MOVE)
    write_mark(folder, Mark(FIRST_AFTER_A_MOVE, epoch))
    chunks = encode_snapshot(FIRST_AFTER_A_MOVE, {"format": FORMAT, "actor": actor})
    for kind in (SNAPSHOT, START) if is_start else (SNAPSHOT,):
        write_atomically(kind.path(folder, FIRST_AFTER_A_MOVE), *chunks)
