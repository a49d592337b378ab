"""Passwords, TLS and the limits on connections."""

import shutil
import signal
import ssl
import subprocess

import pytest
from fix.guarded import lone_gateway
from fix.peer import Peer, encode, show

from arca.protocol.errors import ArcaError
from arca.services.config import parse_config
from arca.services.config.passwords import hash_password
from arca.services.fix import access
from arca.services.fix.wire import Message

ANN = '[users.ann]\nfix_password = "secret"\n'


def test_over_tls_only_a_user_with_the_right_password_logs_on(tmp_path):
    if not shutil.which("openssl"):
        pytest.skip("making a certificate needs the openssl command")
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout fix.key -out fix.crt"
    name = "-subj /CN=localhost -addext subjectAltName=DNS:localhost"
    subprocess.run(f"{command} {name}".split(), cwd=tmp_path, check=True, capture_output=True)
    tls = ssl.create_default_context(cafile=tmp_path / "fix.crt")
    config = f'{ANN}[users.bob]\nfix_password = "{hash_password("other")}"\n'
    config += '[users.cy]\nfix_password = "third"\n'
    config += '[fix]\ncertificate = "fix.crt"\nprivate_key = "fix.key"\n'
    with lone_gateway(tmp_path, config, keys=True) as port:
        for user, text, admitted in [
            ("ann", "", False),
            ("ann", "554=other", False),
            ("ann", "553=bob 554=secret", False),
            ("eve", "554=secret", False),
            ("ann", "553=ann 554=secret", True),
            ("bob", "554=other", True),
        ]:
            with Peer(port, user, tls=tls) as peer:
                assert (peer.log_on(text) is not None) == admitted, (user, text)
        with Peer(port, "cy", tls=tls) as peer:
            assert peer.log_on("554=third")
            names = [f"{n:0200}" for n in range(400)]  # many TLS records, each way
            asking = [encode("cy", 2 + n, "1", f"112={name}") for n, name in enumerate(names)]
            peer.socket.sendall(b"".join(asking))
            assert [answer[112] for answer in peer.take(len(names))] == names
        with Peer(port, "ann", seq=2) as in_the_clear:
            assert in_the_clear.log_on("554=secret") is None
    assert not any(b"secret" in path.read_bytes() for path in (tmp_path / "fix").iterdir())


def test_a_silent_connection_is_closed_and_makes_way_for_a_user(tmp_path):
    with lone_gateway(tmp_path, "[fix]\nlogon_timeout_s = 2\nmax_connections = 2") as port:
        with Peer(port) as silent:
            assert silent.read() is None
        with Peer(port, "ann") as ann:
            assert ann.log_on()
            with Peer(port) as silent, Peer(port, "bob") as bob:
                assert bob.log_on()
                assert silent.read() is None
                with Peer(port, "eve") as one_too_many:
                    assert one_too_many.log_on() is None


@pytest.mark.parametrize("stop_with", [signal.SIGTERM, signal.SIGHUP], ids=lambda each: each.name)
def test_stopping_logs_users_out_and_keeps_their_numbers(tmp_path, stop_with):
    with lone_gateway(tmp_path, "", stop_with=stop_with) as port:
        peer = Peer(port, "ann")
        assert peer.log_on()
    with peer:
        assert show([peer.read()], "35 58") == ["35=5 58=The gateway is stopping"]
    assert list((tmp_path / "fix").glob("*.snapshot"))
    with lone_gateway(tmp_path, "") as port, Peer(port, "ann", seq=2) as peer:
        assert show([peer.log_on(), peer.ask("1", "112=x")], "35 34") == ["35=A 34=3", "35=0 34=4"]


@pytest.mark.parametrize("rest", ["", ANN, 'certificate = "fix.crt"\n'])
def test_another_address_than_loopback_needs_both_tls_and_passwords(rest, tmp_path):
    (tmp_path / "fix.crt").write_text("")
    with pytest.raises(ArcaError, match="TLS"):
        access.tls_context(parse_config(f'[fix]\nhost = "0.0.0.0"\n{rest}', base=tmp_path))


def test_a_bad_certificate_is_named(tmp_path):
    (tmp_path / "fix.crt").write_text("no PEM")
    with pytest.raises(ArcaError, match=r"fix\.crt and its private key cannot be used"):
        access.tls_context(parse_config('[fix]\ncertificate = "fix.crt"', base=tmp_path))


def test_an_exchange_with_keys_admits_nobody_without_a_password():
    config = parse_config("[network]\nsecure = true")
    assert access.needs_password(config, "ann")
    assert not access.has_right_password(config, Message([(35, "A"), (49, "ann")]))


def test_another_address_than_loopback_asks_everyone_for_a_password():
    assert access.needs_password(parse_config(f'{ANN}[fix]\nhost = "0.0.0.0"'), "eve")


def test_on_loopback_a_password_guards_only_its_own_user(tmp_path):
    with lone_gateway(tmp_path, ANN) as port:
        for user, text, admitted in [
            ("ann", "", False),
            ("ann", "554=secret", True),
            ("bob", "", True),
            ("eve", "553=desk7 554=anything", True),
        ]:
            with Peer(port, user) as peer:
                assert (peer.log_on(text) is not None) == admitted, (user, text)
