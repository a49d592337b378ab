"""Keys, and the sockets that check them, without an exchange."""

from contextlib import ExitStack

import pytest
import zmq

from arca.protocol.errors import ArcaError
from arca.protocol.transport.keys import REVOKED, Peer, key_file_text, key_path, new_key, read_key
from arca.protocol.transport.sockets import Sockets
from arca.services.config import parse_config
from arca.services.runtime.keyring import Keyring, open_sockets
from support.handshake import PATIENCE_MS, knock

SECURE = "[network]\nsecure = true\n"


@pytest.fixture
def keyring(tmp_path):
    keyring = Keyring(tmp_path)
    keyring.create()
    return keyring


class Door:
    """A socket that admits traders."""

    def __init__(self, stack, directory, config):
        self.sockets = stack.enter_context(open_sockets(directory, parse_config(config)))
        self.socket = self.sockets.bind(zmq.ROUTER, "127.0.0.1", 0, ["trader"])
        self.clients = zmq.Context()
        stack.callback(self.clients.destroy)

    def knock(self, key):
        return knock(self.clients, zmq.DEALER, self.socket.last_endpoint.decode(), key)

    def who(self, client):
        client.send(b"hello")
        assert self.socket.poll(PATIENCE_MS)
        return self.sockets.peer(self.socket.recv_multipart(copy=False)[1])


@pytest.fixture
def open_door(tmp_path, keyring):
    with ExitStack() as stack:
        yield lambda config=SECURE: Door(stack, tmp_path, config)


def test_a_frame_names_the_user_and_role_of_its_key(keyring, open_door):
    door = open_door()
    for user in ("ann", "a b: ü/../c"):
        assert door.who(door.knock(keyring.add(user, "trader"))) == Peer(user, "trader")
    assert door.who(door.knock(keyring.own_key())) == Peer("exchange", "exchange")


def test_no_key_an_unknown_key_and_the_wrong_role_stay_outside(keyring, open_door):
    door, server = open_door(), keyring.own_key().public_key
    stranger = new_key("exchange", "exchange", server)
    for key in (None, stranger, keyring.add("mia", "market_data")):
        assert door.knock(key) is None


def test_the_configuration_overrides_the_role_of_a_key(keyring, open_door):
    door = open_door(f'{SECURE}[users.ann]\nrole = "market_data"')
    assert door.knock(keyring.add("ann", "trader")) is None


def test_a_revoked_key_loses_its_open_connection_too(keyring, open_door, monkeypatch):
    monkeypatch.setattr("arca.protocol.transport.zap.RECHECK_SECONDS", 0)
    door, old = open_door(), keyring.add("ann", "trader")
    client = door.knock(old)
    assert door.who(client).user == "ann"
    keyring.revoke("ann")
    new = keyring.add("ann", "trader")
    assert door.who(client) == Peer("", REVOKED)
    assert door.knock(old) is None
    assert door.who(door.knock(new)).user == "ann"


def test_a_damaged_public_key_locks_out_only_its_owner(tmp_path, keyring):
    ann, bob = keyring.add("ann", "trader"), keyring.add("bob", "trader")
    (tmp_path / "keys/admitted/ann.pub").write_bytes(b"\xff")
    assert keyring.admit(ann.public_key) is None
    assert keyring.admit(bob.public_key) == Peer("bob", "trader")


def test_nothing_listens_off_loopback_without_keys(tmp_path):
    with Sockets() as sockets, pytest.raises(ArcaError, match="needs keys"):
        sockets.bind(zmq.ROUTER, "0.0.0.0", 0, ["trader"])
    with pytest.raises(ArcaError, match="arca keys init"):
        open_sockets(tmp_path, parse_config('[network]\nhost = "0.0.0.0"'))


@pytest.mark.parametrize("user", ["../../x", ".", "..", "a/b", "é" * 128, "a.b", "%2F"])
def test_any_name_has_private_files_of_its_own_in_the_folder(tmp_path, keyring, user):
    key = keyring.add(user, "trader")
    assert key_path(tmp_path, user).parent == tmp_path / "keys"
    assert read_key(key_path(tmp_path, user)) == key
    assert {each.user for each in keyring.admitted()} == {"operator", user}
    assert {path.stat().st_mode & 0o077 for path in tmp_path.rglob("*")} == {0}
    assert key.secret_key not in repr(key)


def test_no_key_is_ever_overwritten(tmp_path, keyring):
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with pytest.raises(ArcaError, match="has keys already"):
        keyring.create()
    for user in ("exchange", "operator"):
        with pytest.raises(ArcaError, match=user):
            keyring.add(user, "trader")
    with pytest.raises(ArcaError, match="no key that can be revoked"):
        keyring.revoke("exchange")
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


@pytest.mark.parametrize(("name", "mode"), [("keys/exchange.key", 0o640), ("keys/admitted", 0o777)])
def test_keys_that_others_can_reach_are_refused(tmp_path, keyring, name, mode):
    (tmp_path / name).chmod(mode)
    with pytest.raises(ArcaError, match="chmod"):
        keyring.own_key()


def test_a_bad_key_file_is_named(tmp_path, keyring):
    key, path = keyring.add("ann", "trader"), key_path(tmp_path, "ann")
    text = key_file_text(key)
    for data, message in [
        (text[:-30], "is not a key file"),
        (key_file_text(key.public()), "is not a key file"),
        (text.replace(key.public_key.encode(), key.server_key.encode()), "is damaged"),
        (text.replace(b"version = 1", b"version = 2"), "newer release"),
    ]:
        path.write_bytes(data)
        with pytest.raises(ArcaError, match=f"{path} .*{message}"):
            read_key(path)
