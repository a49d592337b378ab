import random
from decimal import Decimal

import pytest
import zmq

from arca import ArcaError, AsyncFeed, Client, Feed
from arca.client.connection import Connection
from support.deployment import PATIENCE, wait_for


def flow(symbol, seed, orders=200):
    dice = random.Random(seed)
    return [
        {"type": "order", "symbol": symbol, "id": f"{seed}-{n}", "qty": 100 * dice.randint(1, 4)}
        | {"side": dice.choice(["buy", "sell"]), "price": f"10.0{dice.randrange(10)}"}
        for n in range(orders)
    ]


def levels(entries):
    sizes = {}
    for entry in entries:
        sizes.setdefault(Decimal(entry["display"]), []).append(entry["qty"])
    return [(price, sum(each), len(each)) for price, each in sizes.items()]


def follow(feed, symbol, operator):
    """The events that bring the feed's book to the exchange's own."""
    truth, events = operator.ask({"type": "book", "symbol": symbol}), []

    def caught_up():
        events.extend(feed.receive(timeout=0.05))
        book = feed.book(symbol)
        return (book.bids, book.asks) == (levels(truth["bids"]), levels(truth["asks"]))

    wait_for(caught_up, "the feed's book")
    return events


def joined(live, symbol, **options):
    """Market data hears of a new symbol a moment after the operator does."""
    with Feed(live.directory, types="status") as listing:
        wait_for(lambda: listing.receive(timeout=0) is not None and symbol in listing.symbols)
    return Feed(live.directory, symbols=symbol, timeout=PATIENCE, **options)


def assert_whole_tape(feed, events, reports):
    fills = [
        (r.trade_id, r.price, r.qty) for r in reports if getattr(r, "liquidity", "") == "added"
    ]

    def tape():
        events.extend(feed.receive(timeout=0))
        return [(e.trade_id, e.price, e.qty) for e in events if e.type == "trade"]

    wait_for(lambda: len(tape()) >= len(fills))
    assert tape() == fills
    for type in ("depth", "quote"):
        seqs = [event.seq for event in events if event.type == type]
        assert seqs == list(range(1, len(seqs) + 1))


def test_a_late_feed_starts_from_the_book_as_it_stands(live, symbol, user, operator):
    with Client(live.directory, user=user) as client, joined(live, symbol) as early:
        client.submit(flow(symbol, 1))
        follow(early, symbol, operator)
        with Feed(live.addresses.of(0), symbols=[symbol]) as late:
            assert late.book(symbol).bids == early.book(symbol).bids != []
            assert late.book(symbol).status.state == "core"
            client.submit(flow(symbol, 2))
            assert follow(late, symbol, operator)[0].seq > 1


def test_lost_messages_are_fetched_even_the_last(live, symbol, user, operator, monkeypatch):
    dice, read, share_lost = random.Random(3), Connection.read, 0.4
    lost = []

    def lossy_read(connection):
        frame = read(connection)
        on_feed = connection._socket.type == zmq.SUB and b'"heartbeat"' not in frame
        if on_feed and dice.random() < share_lost:
            lost.append(frame)
            return b""
        return frame

    monkeypatch.setattr(Connection, "read", lossy_read)
    with Client(live.directory, user=user) as client, joined(live, symbol) as feed:
        for seed in range(20):
            client.submit(flow(symbol, seed, orders=10))
        events = follow(feed, symbol, operator)
        share_lost = 1
        client.submit(flow(symbol, 99))
        assert_whole_tape(feed, events + follow(feed, symbol, operator), client.receive())
    assert len(lost) > 5


def test_a_restart_of_market_data_leaves_no_gap(live, symbol, user, operator):
    with Client(live.directory, user=user) as client, joined(live, symbol) as feed:
        client.send(flow(symbol, 1, orders=1_000))
        live.kill("marketdata")
        client.submit(flow(symbol, 2))
        assert_whole_tape(feed, follow(feed, symbol, operator), client.receive())


async def test_iteration_keeps_the_book_in_step_and_finds_new_symbols(live, user, operator):
    async with AsyncFeed(live.directory, types=["depth"]) as feed:
        operator.ask({"type": "symbol", "symbol": "FRESH"})
        order = {"type": "order", "symbol": "FRESH", "side": "buy", "qty": 100, "price": "5.00"}
        with Client(live.directory, user=user) as client:
            client.submit([order | {"id": id} for id in "ABC"])
        await feed.sync()
        sizes = []
        async for event in feed:
            if event.symbol == "FRESH":
                sizes.append(feed.book("FRESH").bids[0].qty)
                if event.seq == 3:
                    break
    assert sizes == [100, 200, 300]


def test_a_wrong_name_is_one_sentence(live):
    with pytest.raises(ArcaError, match="no symbol 'NOPE'"):
        Feed(live.directory, symbols="NOPE")
    with pytest.raises(ArcaError, match="no type 'trades'"):
        Feed(live.directory, types="trades")
    with Feed(live.directory, symbols="XYZ") as feed, pytest.raises(ArcaError, match="not follow"):
        feed.book("ABC")
