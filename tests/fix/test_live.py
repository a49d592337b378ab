"""The gateway as a process of a real exchange."""

import os
import resource
import select
import signal

from fix.peer import Peer, encode, show

from support.deployment import wait_for


def log_on_again(port, user, seq, text=""):
    """Waits until a gateway is there and has noticed that the last connection ended."""

    def attempt():
        try:
            peer = Peer(port, user, seq)
            if logon := peer.log_on(text):
                return peer, logon
            peer.socket.close()
        except ConnectionError:
            return None

    return wait_for(attempt, "a logon")


def test_numbers_reports_and_orders_survive_kill_9(fix_exchange):
    port = fix_exchange.addresses.fix_port
    with Peer(port, "kim") as kim:
        kim.log_on()
        accepted = kim.ask("D", "11=A 55=KILL 54=1 38=300 40=2 44=10.00")
        fix_exchange.kill("fix")
        assert kim.read() is None
    seller, _ = log_on_again(port, "lee", 1)
    with seller:
        seller.send("D", "11=S 55=KILL 54=2 38=100 40=2 44=10.00")
        assert show(seller.take(2), "150") == ["150=0", "150=2"]
    fix_exchange.kill("router")
    kim, logon = log_on_again(port, "kim", kim.seq)
    with kim:
        kim.send("F", "11=B 41=A 55=KILL 54=1")
        while (cancelled := kim.read())[150] != "4":
            pass
        assert int(logon[34]) > 2
        assert show([cancelled], "34 11 41 14") == ["34=5 11=B 41=A 14=100"]
        kim.send("2", "7=2 16=0")
        again = [message for message in kim.take(4) if message[35] == "8"]
        assert show(again, "43 150 14") == [
            "43=Y 150=0 14=0",
            "43=Y 150=1 14=100",
            "43=Y 150=4 14=100",
        ]
        assert again[0][17] == accepted[17]


def test_orders_in_flight_at_a_kill_are_entered_once(fix_exchange):
    port, count = fix_exchange.addresses.fix_port, 700
    text = "55=BURST 54=1 38=100 40=2 44=10.00"
    pid = fix_exchange.pid("fix")
    with Peer(port, "max") as peer:
        peer.log_on()
        peer.socket.sendall(
            b"".join(encode("max", 2 + n, "D", f"11={n} {text}") for n in range(count))
        )
        peer.read()
        os.kill(pid, signal.SIGKILL)
    peer, _ = log_on_again(port, "max", count + 2)
    accepted = {}
    with peer:
        peer.send("2", "7=2 16=0")
        while len(accepted) < count:
            message = peer.read()
            if message[35] == "2":
                for n in range(int(message[7]) - 2, count):
                    resent = f"43=Y 122=20160901-00:00:00 11={n} {text}"
                    peer.socket.sendall(encode("max", 2 + n, "D", resent))
            elif message[35] == "8":
                assert message[150] == "0"
                assert accepted.setdefault(message[11], message[34]) == message[34]
    bids = fix_exchange.ctl("book", "BURST")["bids"]
    assert [entry["id"] for entry in bids] == [str(n) for n in range(count)]


def test_cancel_on_disconnect(fix_exchange):
    port = fix_exchange.addresses.fix_port
    with Peer(port, "gus") as gus:
        gus.log_on("95=1 96=1")
        assert gus.ask("D", "11=A 55=GONE 54=1 38=100 40=2 44=10.00")[150] == "0"
    gus, _ = log_on_again(port, "gus", 1, "141=Y")
    with gus:
        [cancelled] = gus.take(1)
        assert (cancelled[11], cancelled[150]) == ("A", "4")
        assert cancelled[58].startswith("Cancelled: disconnect")
        assert show([gus.ask("D", "11=B 55=NONE 54=1 38=1 40=1")], "150 103") == ["150=8 103=1"]
    assert fix_exchange.ctl("book", "GONE")["bids"] == []


def test_a_full_disk_stops_acknowledgements_says_so_and_loses_nothing(fix_exchange):
    """A limit on the size of the gateway's files stands in for the disk."""

    def gateway():
        return next(each for each in fix_exchange.status()["processes"] if each["name"] == "fix")

    port, pid = fix_exchange.addresses.fix_port, fix_exchange.pid("fix")
    room = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    with Peer(port, "fay") as fay:
        fay.log_on()
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, room[1]))
        try:
            fay.send("1", "112=there?")
            fay.send("D", "11=A 55=FULL 54=1 38=100 40=2 44=10.00")
            assert "The disk is full" in wait_for(lambda: gateway()["problem"], "the problem")
            assert fix_exchange.ctl("book", "FULL")["bids"] == []
            assert select.select([fay.socket], [], [], 0)[0] == []
        finally:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, room)
        assert show(fay.take(2), "35 34 11 150") == ["35=0 34=2", "35=8 34=3 11=A 150=0"]
    wait_for(lambda: not gateway()["problem"], "the problem to end")
    assert gateway()["pid"] == pid
    assert [entry["id"] for entry in fix_exchange.ctl("book", "FULL")["bids"]] == ["A"]
