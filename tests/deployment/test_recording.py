from arca.protocol.commands import AwayQuote, AwayTrade
from arca.protocol.times import NEVER, parse_time
from arca.services.away.recording import Recording


def at(text):
    return parse_time(text, 0)


def test_a_recording_plays_on_the_exchanges_day_from_where_the_clock_is():
    stale, standing, later = (AwayQuote("XYZ", "Q", bid, 100, 0, 0) for bid in (100, 200, 300))
    missed = AwayTrade("XYZ", "Q", 100, 100)
    times = [at(f"2018-01-02T09:{minute}") for minute in (30, 32, 34, 50)]
    records = zip(times, [stale, standing, missed, later], strict=True)
    start = at("2016-09-01T09:35")
    recording = Recording(records, start, speed=2)
    assert recording.due(start) == [(start, standing)]
    assert recording.next_at == at("2016-09-01T09:40")
    assert recording.due(at("2016-09-01T12:00")) == [(at("2016-09-01T09:40"), later)]
    assert recording.next_at == NEVER
