import json
import subprocess

import pytest

from arca import Exchange
from arca.cli.event_lines import describe
from arca.protocol.event_fields import FIELDS_OF
from support.deployment import ARCA, PATIENCE
from support.flow import generate

SELL = {"type": "order", "symbol": "XYZ", "id": "A", "side": "sell", "qty": 100, "price": "10.05"}
BUY = SELL | {"id": "B", "side": "buy"}


def text_of(lines):
    return "".join(f"{line if isinstance(line, str) else json.dumps(line)}\n" for line in lines)


def run(*arguments, lines=()):
    command = [*ARCA, "run", *map(str, arguments)]
    done = subprocess.run(
        command, input=text_of(lines), capture_output=True, text=True, timeout=PATIENCE
    )
    assert "Traceback" not in done.stderr
    return done


def events_of(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_a_file_gives_the_events_of_an_exchange(tmp_path):
    lines = generate(1, 300, halts=True, days=1)
    (tmp_path / "day.jsonl").write_text(text_of(lines))
    exchange = Exchange()
    expected = [event.to_dict() for line in lines for event in exchange.submit(line)]
    done = run(tmp_path / "day.jsonl", "--json")
    assert (done.returncode, done.stderr) == (0, "")
    assert events_of(done)[: len(expected)] == expected


BAD_LINES = [
    '{"type": "order"',
    "[1]",
    {"type": "dance"},
    SELL | {"prise": 1},
    SELL | {"time": "09:00"},
    {"type": "config"},
]


def test_each_bad_line_is_named_and_the_run_goes_on():
    done = run("-", "--json", lines=[SELL, "", *BAD_LINES, BUY])
    errors = [event for event in events_of(done) if event["type"] == "error"]
    assert [error["line"] for error in errors] == [3, 4, 5, 6, 7, 8]
    assert all(error["text"].endswith((".", "?")) for error in errors)
    assert [event["qty"] for event in events_of(done) if event["type"] == "trade"] == [100]
    assert done.returncode == 1


def test_the_account_names_a_bad_line_on_standard_error():
    done = run("-", lines=[SELL, {"type": "dance"}, BUY])
    assert done.stderr == "arca: line 2: There is no command of type 'dance'.\n"
    assert "trader/B: bought 100 at 10.05" in done.stdout
    assert done.returncode == 1


def test_a_rejection_is_no_fault_of_the_file():
    done = run("-", "--json", lines=[SELL | {"qty": 0}])
    assert (done.returncode, events_of(done)[-1]["type"]) == (0, "rejected")


@pytest.mark.parametrize("name", ["absent.jsonl", "."])
def test_a_file_that_cannot_be_read_gets_one_sentence(tmp_path, name):
    done = run(tmp_path / name)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert str(tmp_path / name) in done.stderr


def test_an_empty_input_is_an_empty_run():
    done = run("-", "--json")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_running_processing_period_is_finished_at_the_end():
    lines = [{"type": "halt", "symbol": "XYZ"}, SELL, BUY, {"type": "resume", "symbol": "XYZ"}]
    events = events_of(run("-", "--json", lines=lines))
    assert [e["state"] for e in events if e["type"] == "status"][-2:] == ["auction", "core"]
    assert [e["kind"] for e in events if e["type"] == "trade"] == ["halt"]


def test_a_line_on_a_pipe_is_answered_before_the_next_comes():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*ARCA, "run", "-", "--json"], **pipes) as process:
        process.stdin.write(text_of([SELL]))
        process.stdin.flush()
        assert any(json.loads(line)["type"] == "accepted" for line in process.stdout)
        process.stdin.close()
        assert process.wait(PATIENCE) == 0


def test_a_reader_that_leaves_causes_no_complaint(tmp_path):
    (tmp_path / "long.jsonl").write_text(text_of(SELL | {"id": str(n)} for n in range(3000)))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*ARCA, "run", tmp_path / "long.jsonl"], **pipes) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


def test_it_saves_a_report_and_a_table(tmp_path):
    page, table = tmp_path / "out.html", tmp_path / "out.csv"
    done = run("-", "--json", "--report", page, "--csv", table, lines=[SELL, BUY])
    assert len(table.read_text().splitlines()) == 1 + len(events_of(done))
    assert "XYZ" in page.read_text()


def test_it_starts_without_the_heavy_libraries():
    command = [ARCA[0], "-X", "importtime", *ARCA[1:], "run", "-", "--json"]
    done = subprocess.run(
        command, input=text_of([SELL]), capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"zmq", "rich", "textual", "holidays", "pandas", "asyncio"}


def test_the_account_has_words_for_every_type_of_event():
    told = {}
    for seed in range(12):
        exchange = Exchange()
        lines = generate(seed, 400, halts=True, bands="given", days=2, corporate_actions=True)
        own = [SELL | {"symbol": "OWN", "id": side, "side": side} for side in ("buy", "sell")]
        own[0] |= {"qty": 300, "display_qty": 100, "report_refills": True}
        bust = {"type": "bust", "symbol": "OWN", "trade_id": 1}
        later = {"type": "clock", "time": "2016-09-12T10:00"}
        for line in [*lines, {"type": "book", "symbol": "XYZ"}, later, *own, bust]:
            for event in exchange.submit(line):
                told[event.type] = describe(event)
                assert "None" not in told[event.type]
    assert told.keys() == {event.type for event in FIELDS_OF}


def test_a_users_text_cannot_steer_the_terminal():
    events = Exchange().submit(SELL | {"id": "A\n\x1b[2J"})
    [line] = [describe(event) for event in events if event.type == "accepted"]
    assert r"trader/A\n\x1b[2J: sell 100 at 10.05" in line
