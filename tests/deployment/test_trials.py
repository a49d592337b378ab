"""No request ends a shard twice, and none is refused for a death that it did not cause.

The shard is simulated, and its copy is a real process, which really dies.
"""

import os
import signal

import pytest

from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import AWAY, OPERATOR
from arca.services.shard.books import POISON_TEXT
from arca.services.shard.trial import Trials
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Wire
from support.simulation.world import PowerCut

QUOTE = {"type": "away_quote", "symbol": "XYZ", "bid": "9", "bid_qty": 100}


def killed():
    os.kill(os.getpid(), signal.SIGKILL)


def hung():
    while True:
        pass


def out_of_memory():
    raise MemoryError


class InCopyOnly(Trials):
    """The tests' own process must outlive the limit on time."""

    def __init__(self):
        super().__init__(0.2)
        self.pid = os.getpid()

    def watch(self, on):
        if os.getpid() != self.pid:
            super().watch(on)


class Fragile(Bench):
    """In every life of XYZ's shard, a command for which `is_harmful` holds ends in `death`."""

    def __init__(self, is_harmful, death=killed):
        super().__init__()
        self.shard = self.processes["shard-1"]
        build, trials = self.shard._build, InCopyOnly()

        def tap(entry):
            if is_harmful(entry[1]):
                if os.getpid() == trials.pid and death is not out_of_memory:
                    raise PowerCut
                death()

        def build_fragile(links):
            node = build(links)
            node.actor.use_trials(trials)
            node.actor.books.tap = tap
            return node

        self.shard._build = build_fragile
        self.restart("shard-1")
        self.first_life = self.shard.life

    def deaths(self):
        return self.shard.life - self.first_life


def is_poison(command):
    return "poison" in (getattr(command, "id", ""), getattr(command, "venue", ""))


def errors(lines):
    return [(line["text"], line.get("ref")) for line in lines if line["type"] == "error"]


@pytest.mark.parametrize("share", [5000, 1])
@pytest.mark.parametrize("death", [killed, hung, out_of_memory])
def test_a_request_ends_a_shard_once_however_often_it_is_sent(death, share, monkeypatch):
    bench = Fragile(is_poison, death)
    monkeypatch.setattr(Bench, "share", share)  # so that the next life hands the line back at first
    client = bench.client()
    lines = client.exchange(order("A"), order("B"), order("poison", ref="p"), order("C"))
    assert errors(lines) == [(POISON_TEXT, "p")]
    assert errors(bench.client().exchange(order("poison", ref="p"))) == [(POISON_TEXT, "p")]
    assert bench.deaths() == 1
    bench.restart()
    assert bench.resting() == ["A", "B", "C"]


def test_a_request_in_hand_at_each_of_many_kills_is_applied():
    pid, kills = os.getpid(), [1, 2, 3]
    bench = Fragile(
        lambda command: is_poison(command) and os.getpid() == pid and kills and kills.pop()
    )
    assert errors(bench.client().exchange(order("A"), order("poison"))) == []
    assert (bench.deaths(), bench.resting()) == (3, ["A", "poison"])


def test_one_kill_of_the_copy_has_nothing_refused(tmp_path):
    def is_harmful(command):
        if not is_poison(command) or len(list(tmp_path.iterdir())) == 2:
            return False
        (tmp_path / str(os.getpid())).touch()
        return True

    bench = Fragile(is_harmful)
    assert errors(bench.client().exchange(order("poison"))) == []
    assert (len(list(tmp_path.iterdir())), bench.resting()) == (2, ["poison"])


def test_a_line_of_away_data_is_refused_in_whichever_part_it_falls(monkeypatch):
    monkeypatch.setattr(Bench, "share", 1)
    bench = Fragile(is_poison)
    quotes = [QUOTE | {"venue": venue} for venue in ("A", "B", "poison", "C")]
    lines = Wire(bench, AWAY).ask(*quotes, {"type": "sync"}, until="synced")
    assert (errors(lines), bench.deaths()) == ([(POISON_TEXT, None)], 1)
    bench.restart()
    assert bench.feed("pbbo|XYZ")[-1]["bid_venues"] == 3


def test_an_operators_question_is_refused():
    bench = Fragile(lambda command: command.type == "book")
    lines = Wire(bench, OPERATOR).ask({"type": "book", "symbol": "XYZ"})
    assert (errors(lines), bench.deaths()) == ([(POISON_TEXT, None)], 1)


def test_a_users_question_is_refused():
    bench = Bench()
    client = bench.client()
    client.exchange(order("A"))
    bench.actor("shard-1").recent.read_archive = lambda *_: out_of_memory()
    lines = client.exchange({"type": "resend", "user": "ann", "ref": "q"}, order("B"))
    assert errors(lines) == [(POISON_TEXT, "q")]
    bench.run(SECOND)
    bench.restart()
    assert types(client.exchange({"type": "resend", "user": "ann"})).count("accepted") == 2


def test_time_that_a_request_brings_is_not_its_fault():
    bench = Bench(at="09:29:59", speed=0)
    books = bench.actor("shard-1").books
    bench.client().exchange(order("A"))
    lines = []
    books.tap = lambda entry: lines.append((entry[1].type, books.line))
    books.reach(3)
    books.pass_time(books.market.wake_at())
    assert (lines, books.line) == ([("clock", -1)], 3)
