import pytest

from arca import ArcaError, Client, Feed
from arca.protocol.transport.keys import key_path, new_key, read_key
from arca.services.runtime.keyring import Keyring
from arca.testing import RunningExchange

ORDER = {"type": "order", "symbol": "XYZ", "id": "A", "side": "buy", "qty": 100, "price": "9.90"}


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    directory = tmp_path_factory.mktemp("secured")
    ring = Keyring(directory)
    ring.create()
    ring.add("ann", "trader")
    ring.add("viewer", "market_data")
    with RunningExchange(directory, config="version = 1\n[network]\nsecure = true\n") as exchange:
        yield exchange


def test_a_key_names_the_user_and_opens_the_feed(secured):
    viewer = key_path(secured.directory, "viewer")
    with (
        Client(secured.address, key=key_path(secured.directory, "ann")) as client,
        Feed(secured.address, key=viewer, types="depth") as feed,
    ):
        assert client.submit([ORDER])[0].user == "ann"
        assert next(iter(feed)).qty == 100
    assert [order.id for order in secured.client("ann").open_orders()] == ["A"]


def test_a_key_that_does_not_fit_is_one_sentence(secured):
    ann = key_path(secured.directory, "ann")
    stranger = new_key("eve", "trader", read_key(ann).server_key)
    for options, cause in [
        ({}, "needs a key"),
        ({"key": stranger}, "does not admit this key"),
        ({"key": key_path(secured.directory, "viewer")}, "does not admit this key"),
        ({"key": ann, "user": "bob"}, "cannot speak for another user"),
    ]:
        with pytest.raises(ArcaError, match=cause):
            Client(secured.address, **options)
    with pytest.raises(ArcaError, match="has none for 'bob'"):
        secured.client("bob")
