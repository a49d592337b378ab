from arca.protocol.commands import AwayQuote, AwayTrade
from arca.protocol.times import NEVER, parse_time
from arca.services.away.programme import Programme
from arca.services.away.recording import Recording
from arca.services.config import parse_config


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


def test_a_listed_symbol_is_played_before_its_status_has_come(tmp_path):
    rows = [f"20160901,09:59:00,N,{symbol},10.00,1,10.05,2" for symbol in ("XYZ", "OTHER")]
    (tmp_path / "q.csv").write_text("\n".join(["date,time,ex,symbol,bid,bidsiz,ask,asksiz", *rows]))
    config = parse_config('[exchange]\nsymbols = ["XYZ"]\n[away]\nfiles = ["q.csv"]', base=tmp_path)
    start = at("2016-09-01T10:00")
    assert [quote.symbol for _, quote in Programme(config, start, 0).due(start, 10)] == ["XYZ"]
