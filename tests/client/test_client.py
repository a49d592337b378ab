import asyncio
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from decimal import Decimal

import pytest

from arca import ArcaError, AsyncClient, Client, CommandError
from support.deployment import PATIENCE, wait_for


def buy(symbol, id, qty=100, price="9.90"):
    return {"type": "order", "symbol": symbol, "id": id, "side": "buy", "qty": qty, "price": price}


def types(reports):
    return [report.type for report in reports]


def test_each_call_returns_what_it_caused_and_receive_has_it_all(live, symbol, user):
    with Client(live.directory, user=user) as ann, Client(live.addresses.of(0), user="bob") as bob:
        story = ann.order(symbol=symbol, id="A", side="sell", qty=500, price=Decimal("10.05"))
        assert types(story) == ["accepted", "priced"]
        _, fill = bob.order(symbol=symbol, side="buy", qty=100, price=10.05, tif="ioc")
        assert (fill.qty, fill.price, fill.liquidity) == (100, Decimal("10.05"), "removed")
        assert types(ann.reduce(symbol=symbol, id="A", by=100)) == ["reduced"]
        new_id = ann.replace(symbol=symbol, id="A", price="10.06")[0].new_id
        (order,) = ann.open_orders()
        assert (order.id, order.price, order.leaves) == (new_id, Decimal("10.06"), 300)
        assert types(ann.cancel(symbol=symbol, id=new_id)) == ["cancelled"]
        first = ["accepted", "priced", "fill", "reduced"]
        assert types(ann.receive()) == [*first, "replaced", "accepted", "priced", "cancelled"]
        assert (ann.receive(timeout=0.01), ann.seqs) == ([], {symbol: 8})


def test_a_batch_spans_symbols_and_users_and_answers_in_its_own_order(live, symbol, user):
    other = {"user": f"{user}b"}
    batch = [buy(symbol, "1"), buy("NOPE", "2"), buy(symbol, "3") | other, buy(symbol, "1")]
    with Client(live.directory, user=user) as client:
        reports = [each for each in client.submit(batch) if each.type != "priced"]
    assert [(each.id, getattr(each, "reason", each.user)) for each in reports] == [
        ("1", user),
        ("2", "unknown_symbol"),
        ("3", other["user"]),
        ("1", "duplicate_id"),
    ]


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (buy("XYZ", "B") | {"prise": "1"}, 'did you mean "price"'),
        (buy("XYZ", "B") | {"ref": "mine"}, "ref"),
        (buy("XYZ", "B", qty=10**30), "cannot be written"),
        ({"type": "halt", "symbol": "XYZ"}, "not 'halt'"),
        ("order", "dict"),
    ],
)
def test_one_malformed_command_keeps_its_whole_batch_at_home(live, user, bad, cause):
    with Client(live.directory, user=user) as client:
        with pytest.raises(CommandError, match=cause):
            client.submit([buy("XYZ", "A"), bad])
        assert client.open_orders() == []


def test_a_later_client_goes_on_where_an_earlier_one_stopped(live, symbol, user):
    with Client(live.directory, user=user) as first:
        first.submit([buy(symbol, "A")])
        first.receive()
        first.send([buy(symbol, "B")])
    for after, ids in [(first.seqs, "BB"), ({}, "AABB"), (None, "")]:
        with Client(live.directory, user=user, after=after) as later:
            later.sync()
            assert [report.id for report in later.receive(timeout=0)] == list(ids)
    with pytest.raises(ArcaError, match="never sent"):
        Client(live.directory, user=user, after={symbol: 5})


@pytest.mark.parametrize("victim", ["router", "shards", "everything"])
def test_a_kill_neither_loses_nor_repeats_a_request(live, symbol, user, victim):
    reduce = {"type": "reduce", "symbol": symbol, "id": "A", "by": 1}
    with Client(live.directory, user=user, timeout=PATIENCE) as client:
        client.submit([buy(symbol, "A", qty=10_000)])
        names = {"router": ["router"], "shards": ["shard-0", "shard-1"], "everything": []}[victim]
        client.send([reduce] * 3_000)
        wait_for(lambda: len(client._session.inbox) > 2)
        for name in names:
            live.kill(name)
        if not names:
            live.kill_all()
        client.send([reduce] * 1_000)
        if not names:
            live.start()
        assert [order.leaves for order in client.open_orders()] == [6_000]
        reports = client.receive()
    assert [report.seq for report in reports] == list(range(1, 4_003))
    assert [report.leaves for report in reports[2:]] == list(range(9_999, 5_999, -1))


class Relay:
    """A link to the order socket that can lose what passes, in either direction, and be cut."""

    def __init__(self, port):
        self.losing = None
        self.lost = 0
        self._ends = []
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"tcp://127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, args=[port], daemon=True).start()

    def _accept(self, port):
        with suppress(OSError):
            while True:
                near, far = (
                    self._listener.accept()[0],
                    socket.create_connection(("127.0.0.1", port)),
                )
                self._ends += [near, far]
                for way in [(near, far, "requests"), (far, near, "answers")]:
                    threading.Thread(target=self._carry, args=way, daemon=True).start()

    def _carry(self, source, sink, direction):
        with suppress(OSError), source:
            while data := source.recv(65_536):
                if self.losing == direction:
                    self.lost += b'"ref"' in data
                else:
                    sink.sendall(data)

    def cut(self):
        ends, self._ends = self._ends, []
        for end in ends:
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)
        self.losing = None

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.cut()


@pytest.mark.parametrize("lost", ["requests", "answers"])
def test_a_cancel_never_overtakes_an_order_that_a_cut_link_lost(live, symbol, user, lost):
    with closing(Relay(live.port)) as relay, Client(relay.address, user=user) as client:
        relay.losing = lost
        with ThreadPoolExecutor() as pool:
            order = pool.submit(client.submit, [buy(symbol, "A")])
            wait_for(lambda: relay.lost)
            relay.cut()
            assert types(client.cancel(symbol=symbol, id="A")) == ["cancelled"]
            assert types(order.result()) == ["accepted", "priced"]
        assert types(client.receive()) == ["accepted", "priced", "cancelled"]


def test_a_request_that_timed_out_is_still_delivered(live, symbol, user):
    with closing(Relay(live.port)) as relay, Client(relay.address, user=user) as client:
        relay.losing, client._timeout = "requests", 0.1
        with pytest.raises(TimeoutError, match="has not answered"):
            client.submit([buy(symbol, "A")])
        relay.cut()
        assert next(iter(client)).type == "accepted"


async def test_heartbeats_outlive_a_blocked_loop_and_end_with_the_client(live, symbol, user):
    with Client(live.directory, user=user) as watcher:
        async with AsyncClient(live.directory, user=user, cancel_on_disconnect=1) as client:
            await client.submit([buy(symbol, "A")])
            busy_until = time.monotonic() + 2.5
            while time.monotonic() < busy_until:
                pass
            assert len(await client.open_orders()) == 1
        wait_for(lambda: not watcher.open_orders())
        assert watcher.receive()[-1].reason == "disconnect"


async def test_tasks_share_an_async_client(live, symbol, user):
    async def story(client):
        return [report.type async for report in client]

    async with AsyncClient(live.directory, user=user) as client:
        orders = (
            client.order(symbol=symbol, side="buy", qty=n, price="9.90") for n in range(1, 51)
        )
        answers = await asyncio.gather(*orders)
        assert [accepted.qty for accepted, _ in answers] == list(range(1, 51))
        assert len(await client.receive()) == 100
        reader = asyncio.create_task(story(client))
        first = {"symbol": symbol, "id": answers[9][0].id}
        await client.reduce(**first, by=1)
        await client.replace(**first, new_id="B", qty=5)
        await client.send([{"type": "cancel", "symbol": symbol, "id": "B"}])
        await client.sync()
        while client.seqs != {symbol: 105}:
            await asyncio.sleep(0.01)
    assert await reader == ["reduced", "replaced", "accepted", "priced", "cancelled"]


def test_a_closed_or_dropped_client_leaves_no_thread(live):
    before = set(threading.enumerate())
    closed, dropped = Client(live.directory), Client(live.directory)
    closed.close()
    del dropped
    wait_for(lambda: set(threading.enumerate()) <= before)
    with pytest.raises(ArcaError, match="closed"):
        closed.open_orders()


def test_no_exchange_is_one_sentence(tmp_path):
    with pytest.raises(ArcaError, match="No exchange is running in"):
        Client(tmp_path)
    with pytest.raises(ArcaError, match="not an address"):
        Client("localhost:7400")
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(ArcaError, match="No exchange is running at"):
            Client(f"tcp://127.0.0.1:{deaf.getsockname()[1]}", timeout=1)
