"""Every sort of client, connected to the real processes while a loss is found and accepted."""

import pytest
from fix.peer import Peer, show

from arca import ArcaError, Client, Feed
from support.deployment import PATIENCE, Deployment, wait_for
from support.shell import Shell

CONFIG = 'exchange = {shards = 1, symbols = ["XYZ"]}\nclock = {at = "10:00", speed = 0}'
BUY = "55=XYZ 54=1 38=100 40=2"


def cut_short(folder):
    path = max(folder.glob("*.journal"))
    path.write_bytes(path.read_bytes()[:-7])


def prices(feed):
    feed.receive(0)
    return [str(level[0]) for level in feed.book("XYZ").bids]


def test_every_client_starts_afresh(tmp_path):
    exchange, shell = (
        Deployment(tmp_path / ".arca", "--fix-port", 0, config=CONFIG),
        Shell(tmp_path),
    )
    directory = exchange.directory
    with exchange, Client(directory, user="ann") as ann, Feed(directory) as feed:
        ann.order(symbol="XYZ", id="A", side="buy", qty=100, price="10.01")
        with Peer(exchange.addresses.fix_port, "kim") as kim:
            kim.log_on()
            kim.ask("D", f"11=kept 44=10.02 {BUY}")
            kim.ask("D", f"11=lost 44=10.03 {BUY}")
            wait_for(lambda: len(prices(feed)) == 3)
            exchange.kill_all()
        cut_short(directory / "shard-0")
        with pytest.raises(AssertionError, match=r'"id":"lost".*arca journal accept-loss'):
            exchange.start()
        assert "Every client must start afresh" in shell.text("arca journal accept-loss")
        exchange.start()
        assert "WARNING: shard-0 goes on without" in exchange.output()
        with pytest.raises(ArcaError, match="has lost records"):
            ann.receive(PATIENCE)
            ann.sync()
        wait_for(lambda: prices(feed) == ["10.02", "10.01"])
        with Peer(exchange.addresses.fix_port, "kim", kim.seq) as kim:
            kim.log_on()
            kim.send("D", f"11=new 44=10.04 {BUY}")
            kim.send("2", "7=4 16=4")
            told = set()
            while len(told) < 2:
                told.update(each for each in show([kim.read()], "11 39 151") if each)
            assert told == {"11=lost 39=4 151=0", "11=new 39=0 151=100"}
        with Client(directory, user="ann") as afresh:
            assert [order.id for order in afresh.open_orders()] == ["A"]
    assert "FAILED" not in shell.text("arca journal verify")
