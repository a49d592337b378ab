"""What we write as a capture replays as the same trades, each once."""

import pytest

from arca import replay
from arca.formats.pillar.pcap_writer import PcapWriter
from arca.protocol.errors import CommandError
from arca.services.embedded.script import ScriptRunner
from support.flow import Flow
from support.invariants.scenarios import SCENARIOS


def _events(flow, count):
    runner = ScriptRunner()
    for command in flow.setup():
        yield runner.submit(command)
    for _ in range(count):
        try:
            events = runner.submit(flow.next())
        except CommandError:
            continue
        flow.observe([event.to_dict() for event in events])
        yield events


def _tape(events, *types):
    return [(event.ts, event.price, event.qty) for event in events if event.type in types]


@pytest.mark.parametrize("name", ["hidden", "displayed", "halts", "auctions", "days"])
def test_a_seeded_flow_is_read_back(tmp_path, name):
    written, read = [], []
    with open(tmp_path / "feed.pcap", "wb") as file:
        writer = PcapWriter(file)
        for events in _events(Flow(1, 400, **SCENARIOS[name]), 400):
            writer.add(events)
            written += events
    result = replay(tmp_path / "feed.pcap", on_events=read.extend)
    assert _tape(read, "trade", "away_trade") == _tape(written, "trade")
    assert result.reproduced == result.executions > 0
    assert [note for note in result.notes if "grew" not in note and "cancelled" not in note] == []
