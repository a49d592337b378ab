"""The command lines against a real exchange, whose clock stands until it is moved."""

import json
import re
import signal

import pytest
import zmq

from arca.protocol.transport.addresses import AWAY
from arca.services.controller.client import Operator
from support.deployment import PATIENCE, Deployment
from support.handshake import knock
from support.shared import ROOT
from support.shell import Shell

CONFIG = """
clock = {at = "2016-09-01 10:00", speed = 0}
exchange = {shards = 2, symbols = ["ABC", "AWAY", "FEED", "FILE", "PIPE"]}
symbols.XYZ = {prior_close = 10}
rules = {away_fills = "manual", luld = "given"}
"""


@pytest.fixture(scope="module")
def exchange(tmp_path_factory):
    with Deployment(tmp_path_factory.mktemp("desk") / ".arca", config=CONFIG) as running:
        yield running


@pytest.fixture
def shell(exchange):
    return Shell(exchange.directory.parent)


def ask(exchange, **fields):
    with Operator.in_directory(exchange.directory, timeout=PATIENCE) as operator:
        return operator.ask(fields)


def order(symbol, id, side="buy", **fields):
    terms = {"symbol": symbol, "id": id, "side": side, "qty": 100, "price": "10.00"}
    return json.dumps({"type": "order"} | terms | fields) + "\n"


def test_a_halt_for_a_time_ends_by_itself(exchange, shell):
    [applied] = shell.json("arca-ctl halt ABC --for 2m --reason news")
    assert ("halted", "news") in [(e.get("state"), e.get("reason")) for e in applied["events"]]
    shell.text("arca-ctl advance --by 119s")
    assert "halted    ABC\n" in shell.text("arca-ctl status")
    assert "It is 2016-09-01 10:02:01.000" in shell.text("arca-ctl advance +2s")
    assert ask(exchange, type="book", symbol="ABC")["state"] == "core"


def test_a_file_goes_on_after_a_bad_line_and_shows_every_users_reports(shell):
    lines = [order("FILE", "A", user="ann"), "{oops\n", order("FILE", "B", "sell", user="bob")]
    (shell.folder / "orders.jsonl").write_text("".join(lines))
    done = shell.run("arca send orders.jsonl --json")
    events = [json.loads(line) for line in done.stdout.splitlines()]
    assert [e["line"] for e in events if e["type"] == "error"] == [2]
    assert {e["user"] for e in events if e["type"] == "fill"} == {"ann", "bob"}
    assert done.returncode == 1


def test_a_pipe_gets_each_answer_before_its_next_line(shell):
    with shell.start("arca send --json") as sender:
        for id in "AB":
            print(order("PIPE", id), end="", file=sender.stdin, flush=True)
            answers = [json.loads(sender.stdout.readline()) for _ in range(2)]
            assert [(e["type"], e["id"]) for e in answers] == [("accepted", id), ("priced", id)]
    assert sender.returncode == 0


def test_the_feed_shows_a_trade_in_words_and_as_json(shell):
    words, data = map(shell.start, ["arca feed FEED", "arca feed --types trade --count 1 --json"])
    with words, data:
        try:
            assert all("following" in each.stderr.readline() for each in (words, data))
            shell.text("arca send buy 100 FEED 10")
            shell.text(f"arca send '{order('FEED', 'B', 'sell')}'")
            assert re.search("FEED +status +core", words.stdout.readline())
            assert any(re.search("FEED +trade +100 at 10.00", line) for line in words.stdout)
            assert json.loads(data.stdout.read())["price"] == "10.00"
            words.send_signal(signal.SIGINT)
            assert (words.wait(PATIENCE), data.wait(PATIENCE), words.stderr.read()) == (0, 0, "")
        finally:
            words.kill()
            data.kill()


def test_a_route_is_answered_by_the_operator(exchange, shell):
    quote = {"type": "away_quote", "symbol": "AWAY", "venue": "iex", "ask": "10", "ask_qty": 100}
    with (
        zmq.Context() as context,
        knock(context, zmq.DEALER, exchange.addresses.of(AWAY), None) as away,
    ):
        away.send_json(quote)
        away.send_json({"type": "sync"})
        assert away.recv_json()["type"] == "synced"
    assert shell.json("arca send buy 100 AWAY 10 --id R")[-1]["type"] == "routed"
    report = "arca-ctl route-report AWAY R --venue iex --filled 100"
    assert "bought 100 at 10.00 (routed to iex)" in shell.text(report)
    assert shell.fails(report).startswith("arca-ctl: ")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("arca-ctl halt NOPE", "NOPE"),
        ("arca-ctl halt", "either a symbol, or --all"),
        ("arca-ctl advance 09:00", "back"),
        ("arca-ctl bands XYZ 11", "both the lower and the upper"),
        ("arca-ctl status --dir nowhere", "No exchange is running in nowhere"),
        ("arca send buy 100 NOPE 10", "NOPE"),
        ("arca send buy 0 XYZ 10", "shares"),
        ("arca send buy", '"symbol" is missing'),
        ("arca send missing.jsonl", "missing.jsonl"),
        ("arca feed NOPE", "NOPE"),
        ("arca init --dir other --symbols X\udcff", "not valid Unicode"),
        ("arca feed X\udcff", "not valid Unicode"),
        ("arca send buy 100 X\udcff 10", "UTF-8"),
        ("arca-ctl halt X\udcff", "UTF-8"),
        ("arca init", "exists already"),
        ("arca journal verify nowhere", "nowhere"),
    ],
)
def test_a_mistake_gets_one_sentence(shell, line, message):
    assert message in shell.fails(line)


def commands_in(page):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    return "".join(blocks).splitlines()


def test_the_manuals_commands_run_in_order_and_leave_sound_journals(tmp_path):
    shell = Shell(tmp_path)
    for line in commands_in("configuration.md"):
        shell.text(line.replace("--check", "--check --port 0"))
    [start, *lines] = commands_in("operating.md")
    with Deployment(tmp_path / ".arca", *start.split()[2:]) as exchange:
        said = {line: shell.text(line) for line in lines if not line.startswith("arca feed")}
        assert ask(exchange, type="book", symbol="XYZ")["bids"] == []
    assert shell.fails("arca-ctl halt XYZ").startswith("arca-ctl: No exchange is running in .arca")
    for command, words in [
        ("arca send sell", "sold 100 at 10.05"),
        ("arca-ctl book", "ann/B"),
        ("arca-ctl halt --all", "ABC   status     halted"),
        ("arca-ctl resume XYZ", "Resumed"),
        ("arca-ctl bands XYZ 9", "9.50 to 10.50"),
        ("arca-ctl list  ", "NEW          core         arca         25.00"),
        ("arca-ctl corporate-action XYZ --split", "now 2,000 at 4.87"),
        ("arca-ctl advance  ", ":00:00.000 in New York"),
    ]:
        assert words in next(text for line, text in said.items() if line.startswith(command))

    verdicts, dumped, *_ = [shell.text(line) for line in commands_in("storage.md")]
    assert "a replay gives the same results" in verdicts
    assert "XYZ   order      ann/A: buy 300 at 10.05\n" in dumped
    assert "XYZ   reduce     ann/A: by=50\n" in dumped
    requests = shell.json("arca journal dump --symbol XYZ --user ann")
    assert [each["type"] for each in requests][:3] == ["order", "reduce", "replace"]
    journal = max(exchange.directory.glob("shard-0/*.journal"), key=lambda x: x.stat().st_size)
    data = journal.read_bytes()
    journal.write_bytes(data[:50] + bytes([data[50] ^ 1]) + data[51:])
    assert f"{journal.name} is damaged at offset 24" in shell.fails("arca journal verify")
