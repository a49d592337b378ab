"""The page that `--report` writes."""

import json
import os
import shutil
import subprocess
from xml.etree import ElementTree

import pytest

from arca import ArcaError, Exchange, replay
from arca.protocol.times import SECOND
from arca.research.outputs import Outputs
from arca.research.report import outcomes
from arca.research.report.summary import Summary
from arca.research.report.timeline import MAX_COLUMNS, Timeline
from support.deployment import ARCA
from support.recordings import Itch

DASH = "\N{EN DASH}"
HOSTILE = "<script>document.title='x'</script>\"'&"


def order(id, side, qty, price, time=None, **terms):
    fields = {"type": "order", "symbol": "XYZ", "id": id, "side": side, "qty": qty, "price": price}
    return fields | ({"time": time} if time else {}) | terms


def away(bid, ask, time):
    quote = {"bid": bid, "bid_qty": 100, "ask": ask, "ask_qty": 100}
    return {"type": "away_quote", "symbol": "XYZ", "venue": "EDGX", "time": time, **quote}


def clock(time):
    return {"type": "clock", "time": time}


def write_page(path, commands):
    exchange = Exchange()
    with Outputs(path, None, recorded_users={"market"}) as outputs:
        for command in commands:
            outputs.add(exchange.submit(command))
        outputs.pass_time(exchange.now)
    return path


def parse(path):
    """The page closes every element but those of its head, so its body is well-formed XML."""
    text = path.read_text()
    return ElementTree.fromstring(text[text.index("<body>") : text.index("</html>")])


def rows(body, name):
    table = body.find(f".//table[@class='{name}']")
    headings = [cell.text for cell in table.iter("th")]
    cells = (["".join(cell.itertext()) for cell in row] for row in table.find("tbody"))
    return [dict(zip(headings, row, strict=True)) for row in cells]


@pytest.fixture
def page(tmp_path):
    return lambda *commands: parse(write_page(tmp_path / "out.html", commands))


TWO_FILLS = [
    away("10.00", "10.10", "10:00:00"),
    order("B", "buy", 400, "10.04", kind="non_displayed"),
    order("1", "sell", 100, "10.04", "10:00:02", user="market"),
    away("10.00", "10.06", "10:00:03"),
    order("2", "sell", 200, "10.04", "10:00:05", user="market"),
    away("10.00", "10.12", "10:00:05.5"),
    away("10.10", "10.20", "10:00:12.000000001"),
]


def test_an_order_has_its_fill_rate_its_wait_and_the_price_afterwards(page):
    body = page(*TWO_FILLS, clock("10:00:15"))
    assert rows(body, "orders") == [
        {
            "Time": "10:00:00.000",
            "Symbol": "XYZ",
            "User": "trader",
            "Id": "B",
            "Order": "non_displayed: buy 400 at 10.04",
            "Fill rate": "75%",
            "Paid or got": "10.04",
            "First fill": "2 s",
            "Last fill": DASH,
            "Price 1 s later": "10.05 +1.00¢",  # 100 at 10.03 and 200 at 10.06
            "Price 10 s later": "10.12 +8.00¢",  # 100 at 10.06 and 200 at 10.15
            "Outcome": "open",
        }
    ]
    assert rows(body, "kinds")[0]["Mean time to fill"] == "4 s"


def test_a_price_that_the_run_did_not_live_to_see_is_not_guessed(page):
    (row,) = rows(page(*TWO_FILLS[:4]), "orders")
    assert (row["Price 1 s later"], row["Price 10 s later"]) == ("10.03 -1.00¢", DASH)


def test_a_seller_gains_when_the_price_falls(page):
    body = page(
        away("10.00", "10.10", "10:00"),
        order("S", "sell_short", 100, "10.08"),
        order("1", "buy", 100, "10.08", user="market"),
        clock("10:01"),
    )
    (row,) = rows(body, "orders")
    assert (row["Last fill"], row["Price 1 s later"]) == ("at once", "10.05 +3.00¢")


def test_each_order_says_how_it_ended(page):
    body = page(
        order("A", "buy", 100, "10.00"),
        {"type": "replace", "symbol": "XYZ", "id": "A", "new_id": "B", "price": "10.01"},
        order("C", "sell", 200, "10.01", tif="ioc"),
        order("D", "sell", 0, "10.01"),
    )
    ends = [(row["Id"], row["Outcome"].split(":")[0]) for row in rows(body, "orders")]
    assert ends == [("B", "filled"), ("C", "cancelled"), ("A", "replaced by B"), ("D", "rejected")]


def test_a_replaced_orders_shares_count_once(page):
    body = page(
        order("A", "buy", 400, "10.00"),
        order("1", "sell", 100, "10.00", user="market"),
        {"type": "replace", "symbol": "XYZ", "id": "A", "new_id": "B", "price": "10.01"},
        order("2", "sell", 300, "10.01", user="market"),
    )
    assert [row["Fill rate"] for row in rows(body, "orders")] == ["25%", "100%"]
    assert [(row["Shares"], row["Fill rate"]) for row in rows(body, "kinds")] == [("400", "100%")]


def test_orders_that_traded_are_listed_first_and_the_unlisted_still_count(page, monkeypatch):
    monkeypatch.setattr(outcomes, "MAX_LISTED", 2)
    bids = [order(f"B{number}", "buy", 100, f"10.0{number}") for number in range(5)]
    body = page(*bids, order("1", "sell", 100, "10.00", user="market"))
    assert [row["Id"] for row in rows(body, "orders")] == ["B4", "B0"]
    assert rows(body, "kinds")[0]["Shares"] == "500"
    assert "2 of 5 orders" in "".join(body.itertext())


def eventful(id="B", reason="news"):
    return [
        away("10.00", "10.10", "10:00"),
        order(id, "buy", 300, "10.04", user=id),
        order("1", "sell", 100, "10.04", "10:01", user="market"),
        {"type": "halt", "symbol": "XYZ", "reason": reason, "time": "10:02"},
        {"type": "resume", "symbol": "XYZ", "time": "10:03"},
        away("10.01", "10.09", "10:04"),
    ]


def test_the_charts_show_the_quote_bands_halts_fills_volume_and_depth(page):
    body = page(*eventful())
    drawn = {path.get("class") for path in body.iter("path") if path.get("d")}
    assert drawn >= {"line bid", "line ask", "line band", "mark bought", "here", "best bid"}
    assert {title.text for title in body.iter("title")} == {
        "halted: news",
        "10:01:00.000: bought 100 at 10.04 (order B)",
    }


def test_a_cross_is_drawn_as_a_trade_and_not_as_a_purchase(page):
    body = page(away("10.00", "10.10", "10:00"), order("C", "buy", 100, "10.05", kind="cross"))
    drawn = {path.get("class") for path in body.iter("path") if path.get("d")}
    assert "trade" in drawn
    assert "mark bought" not in drawn
    assert "you bought" not in "".join(body.itertext())


def test_a_replays_page_has_its_notes_first_and_its_money(tmp_path):
    day = Itch()
    for id, symbol in enumerate(["AAA", "BBB"]):
        day.add(symbol, 2 * id + 1, "B", 500, 100_000).add(symbol, 2 * id + 2, "S", 500, 101_000)
    orders = [
        order("A", "buy", 100, "10.10", "10:00:02", symbol="AAA"),
        order("B", "sell", 300, "10.00", "10:00:04", symbol="BBB"),
        order("C", "buy", 100, "9.00", "11:00", symbol="BBB"),
    ]
    path = tmp_path / "out.html"
    result = replay(day.save(tmp_path), orders=orders, fees={"removed": "0.003"}, report=path)
    body = parse(path)
    assert [item.text for item in body[1].iter("li")] == result.notes != []
    assert "".join(body[2][0].itertext()) == "-$21.20P&L, net of fees"
    assert [(row["Position"], row["P&L"]) for row in rows(body, "holdings")] == [
        ("100", "-$5.30"),
        ("-300", "-$15.90"),
    ]
    charts = [svg.get("aria-label") for svg in body.iter("svg")]
    assert [charts.count(name) for name in ("Position", "P&L", "P&L of all symbols")] == [2, 2, 1]


def test_users_who_trade_with_each_other_have_a_row_each_and_no_position_together(page):
    body = page(order("A", "buy", 100, "10.00", user="ann"), order("B", "sell", 100, "10.00"))
    holdings = [(row["User"], row["Position"]) for row in rows(body, "holdings")]
    assert holdings == [("ann", "100"), ("trader", "-100")]
    assert "Position" not in [svg.get("aria-label") for svg in body.iter("svg")]


def test_a_column_keeps_how_far_the_position_went():
    timeline = Timeline(0)
    for ts in range(8 * MAX_COLUMNS):
        timeline.hold(ts, 900 if ts == 77 else 100, -ts)
    assert len(timeline.columns) <= MAX_COLUMNS
    assert max(column.position.high for column in timeline.columns) == 900
    assert {column.position.last for column in timeline.columns} == {100}
    assert timeline.columns[-1].pnl.last == 1 - 8 * MAX_COLUMNS


@pytest.mark.parametrize("commands", [[], [clock("10:00")], [order("A", "buy", 100, "0.0001")]])
def test_a_run_with_little_in_it_has_a_page(page, commands):
    assert page(*commands).find(".//h1").text.startswith("Arca report")


def test_a_users_text_stays_text_and_the_page_loads_nothing(page):
    body = page(*eventful(HOSTILE, HOSTILE))
    (row,) = rows(body, "orders")
    assert row["Id"] == row["User"] == HOSTILE
    assert not [node for node in body.iter() if node.tag == "script" or "src" in node.attrib]


def test_a_long_run_keeps_few_columns_and_every_share():
    exchange, summary = Exchange(), Summary()
    for number in range(3 * MAX_COLUMNS):
        time = exchange.now + SECOND
        for event in exchange.away_trade(
            symbol="XYZ", venue="N", price=10, qty=number + 1, time=time
        ):
            summary.add(event)
    columns = summary.timelines["XYZ"].columns
    assert len(columns) <= MAX_COLUMNS
    assert sum(column.away.qty for column in columns) == sum(range(3 * MAX_COLUMNS + 1))


@pytest.mark.parametrize(
    ("report", "csv", "cause"),
    [
        ("nowhere/out.html", None, "no directory"),
        (".", None, "is a directory"),
        (None, "orders.csv", "one of the files being read"),
        ("out", "out", "cannot both be"),
    ],
)
def test_a_bad_path_is_refused_before_the_run(tmp_path, monkeypatch, report, csv, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders.csv").write_text("mine")
    with pytest.raises(ArcaError, match=cause):
        Outputs(report, csv, inputs=["orders.csv"])


def test_a_run_that_cannot_start_leaves_the_earlier_files_alone(tmp_path):
    for name in ("out.html", "out.csv"):
        (tmp_path / name).write_text("earlier")
    command = [*ARCA, "run", "missing.jsonl", "--report", "out.html", "--csv", "out.csv"]
    assert subprocess.run(command, cwd=tmp_path, capture_output=True).returncode == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier", "earlier"]


def test_arca_run_writes_both_files(tmp_path):
    (tmp_path / "day.jsonl").write_text("\n".join(map(json.dumps, eventful())))
    command = [*ARCA, "run", "day.jsonl", "--json", "--report", "out.html", "--csv", "out.csv"]
    printed = subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout
    assert [row["Id"] for row in rows(parse(tmp_path / "out.html"), "orders")] == ["B", "1"]
    assert (tmp_path / "out.csv").read_bytes().count(b"\n") == 1 + printed.count(b"\n")


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_chromium_finds_the_charts_and_no_script(tmp_path):
    path = write_page(tmp_path / "out.html", eventful(HOSTILE, HOSTILE))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]
    flags += ["--disable-background-networking", "--disable-component-update"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", *["--no-sandbox"] * (os.geteuid() == 0)]
    command = ["chromium", *flags, "--dump-dom", path.as_uri()]
    dom = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert dom.count('role="img"') == 6
    assert "<title>Arca report</title>" in dom
    assert "<script" not in dom
    assert "&lt;script&gt;" in dom
