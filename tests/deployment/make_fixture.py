"""Writes the stored directories that every later release must be able to start on.

Run it with the release, from the top of the checkout:

    PYTHONPATH=tests python tests/deployment/make_fixture.py

It leaves one exchange twice, killed and stopped cleanly, with what the release then answers to
some questions and further commands. Give it every new sort of state, and never run it again for a
release that is out.
"""

import json
import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

from support.deployment import Deployment
from support.simulation.bench import order
from support.stored import play

FLAGS = ("--speed", 0, "--fix-port", 0)
CONFIG = """version = 1

[exchange]
shards = 2

[rules]
away_fills = "manual"
auction_processing_ms = 1000
market_makers = ["mm"]

[users.bob]
order_qty = 5000
"""
# XYZ trades, with every kind. ELS is listed elsewhere. HLT is halted overnight, and TMD for a
# time. MKT has a Market Order at its collar. LIM is in a limit state, and PSD is paused. NEW, which
# is listed on the second day, is in an Auction Processing Period. In ALO, HLD and INS an order is
# short of its limit, each for another reason. CRM's bid is crumbling.
SYMBOLS = ("XYZ", "ELS", "HLT", "TMD", "MKT", "LIM", "PSD", "ALO", "HLD", "INS", "CRM")
USERS = ("ann", "bob", "mm", "kim")


def operator(type_, symbol=None, **fields):
    return {"type": type_} | ({"symbol": symbol} if symbol else {}) | fields


def clock(time):
    return ["operator", operator("clock", time=f"2016-09-{time}")]


def quote(symbol, venue, bid, ask, qty=100):
    sides = {"bid": bid, "bid_qty": qty, "ask": ask, "ask_qty": qty}
    return {"type": "away_quote", "symbol": symbol, "venue": venue} | sides


def sale(symbol, price):
    return {"type": "away_trade", "symbol": symbol, "venue": "Q", "price": price, "qty": 100}


def request(type_, id_, symbol="XYZ", user="ann", **fields):
    return {"type": type_, "symbol": symbol, "user": user, "id": id_} | fields


FIRST_DAY = [
    [
        "operator",
        *(operator("symbol", name, prior_close="10.00") for name in SYMBOLS),
        operator("symbol", "ELS", listing="nyse"),
        operator("symbol", "CRM", median_spread="0.10"),
    ],
    ["away", *(quote(name, "Q", "9.95", "10.05") for name in SYMBOLS)],
    [
        "orders",
        order("gtc", price="9.80", tif="gtc", ref="yesterday"),
        order("gtd", price="9.81", tif="gtd", expires="2016-09-30", do_not_reduce=True),
        order("carried", price="9.90", tif="gtc", do_not_increase=True, symbol="HLT"),
        order("expires"),
        order("seller", "sell", qty=40, user="bob"),
    ],
    ["fix", [1, "D", "11=G 55=XYZ 54=1 38=100 40=2 44=9.70 59=1"]],
    ["operator", operator("halt", "HLT", reason="news")],
    clock("02T09:29:00"),
    ["orders", order("moo", price=None, kind="moo"), order("loo", kind="loo", qty=200)],
    clock("02T09:29:56"),
    [
        "orders",
        order("offsets", "sell", "10.00", qty=300, sessions=["core"], user="bob"),
        order("withdrawn", price="9.50", sessions=["core"]),
        request("cancel", "withdrawn"),
    ],
]
EVERY_KIND = [
    order("limit", price="9.95", ref="today"),
    order("reserve", price="9.96", qty=500, display_qty=100, stp="decrement"),
    order("taker", "sell", "9.96", qty=130, user="bob"),
    order("late", price="9.90", sessions=["late"]),
    order("short", "sell_short", "10.20", proactive=True, no_midpoint=True),
    order("pnp", price="9.94", kind="pnp"),
    order("hidden", price="9.97", kind="non_displayed", non_display_remove=True),
    order("mpl", price="10.00", kind="mpl", qty=300, min_qty=200),
    order("mpl_alo", price="10.10", kind="mpl_alo"),
    order("tracking", price="10.10", kind="tracking"),
    order("discretionary", price="9.93", kind="discretionary", discretion="0.02"),
    order("market_peg", price="10.00", kind="market_peg", offset="0.08"),
    order("primary_peg", price="10.10", kind="primary_peg"),
    order("peg", price="10.02", kind="discretionary_peg"),
    order("low peg", price="9.90", kind="discretionary_peg"),
    order("q", price="9.92", kind="q", user="mm"),
    order("moc", "sell", None, kind="moc", user="bob"),
    order("loc", price="10.00", kind="loc"),
]
SECOND_DAY = [
    clock("02T09:40:00"),
    [
        "orders",
        *(
            order(kind, price="9.90", kind=kind, symbol="ELS")
            for kind in ("primary_only", "primary_until_945", "primary_after_355")
        ),
    ],
    ["away", *(sale(name, "10.00") for name in SYMBOLS)],
    ["away", quote("PSD", "Q", "12.00", "12.50")],
    clock("02T09:41:00"),
    ["away", quote("LIM", "Q", "12.00", "12.50"), sale("XYZ", "10.01")],
    ["orders", *EVERY_KIND],
    ["away", quote("XYZ", "Q", "9.96", "10.06"), quote("XYZ", "Z", "9.95", "10.07")],
    [
        "orders",
        order("odd lot", "sell", "10.04", qty=30, symbol="ALO", user="bob"),
        order("steps back", price="10.04", kind="alo", symbol="ALO"),
        order("held", price="10.08", kind="arca_only", symbol="HLD"),
        order("inside", price="10.08", kind="inside_limit", qty=300, symbol="INS"),
        order("peg", price="10.08", kind="discretionary_peg", symbol="CRM"),
        order("routed", price="10.06", qty=300, symbol="TMD"),
        order("owed", "sell", "9.95", symbol="ELS", qty=400, user="bob", kind="inside_limit"),
        request("reduce", "owed", "ELS", "bob", by=350),
        order("crossed", price="10.00", kind="cross", symbol="MKT"),
        order("far offer", "sell", "11.50", symbol="MKT", user="bob"),
        order("collared", price=None, kind="market", qty=300, symbol="MKT"),
    ],
    [
        "fix",
        [1, "D", "11=A 55=XYZ 54=2 38=300 40=2 44=10.30 1=ACCOUNT"],
        [1, "G", "11=B 41=A 55=XYZ 54=2 38=400 40=2 44=10.25"],
        [2, "D", "11=C 55=TMD 54=2 38=300 40=2 44=10.06"],
        [1, "D", "11=D 55=NONE 54=1 38=100 40=2 44=10.00"],
        [1, "D", "11=E 55=HLT 54=2 38=100 40=2 44=10.50"],
    ],
    ["away", *(quote("CRM", venue, "9.95", "10.05") for venue in "QZKP")],
    clock("02T09:41:00.002"),
    ["away", *(quote("CRM", venue, "9.94", "10.05") for venue in "ZKP")],
    ["operator", operator("halt", "TMD", seconds=120), operator("symbol", "NEW", prior_close="5")],
    [
        "orders",
        order("iso", iso=True, symbol="HLT"),
        order("moo", "sell", None, kind="moo", symbol="HLT", qty=150, user="bob"),
        order("first", price="5.00", qty=400, display_qty=100, symbol="NEW"),
        order("second", price="4.90", symbol="NEW"),
        {"type": "login", "user": "mm", "cancel_on_disconnect": True, "timeout_ms": 3_600_000},
    ],
    ["fix", [1, "D", "11=H 55=NEW 54=1 38=100 40=2 44=4.80"]],
    ["operator", operator("halt", "NEW")],
    [
        "orders",
        order("opens", "sell", "5.00", qty=250, symbol="NEW", user="bob"),
        order("spent", "sell", "5.40", kind="loo", symbol="NEW", user="bob"),
    ],
    ["operator", operator("resume", "NEW")],
    ["orders", request("replace", "second", "NEW", new_id="third", price="4.95")],
    ["fix", [1, "F", "11=I 41=H 55=NEW 54=1"]],
]
FIX_SEQ = 11  # the next that the gateway expects
LOOK = [
    ["operator", *(operator("book", name) for name in (*SYMBOLS, "NEW"))],
    ["recovery", *({"type": "snapshot", "symbol": name} for name in (*SYMBOLS, "NEW"))],
]
GO_ON = [
    *LOOK,
    *(["orders", {"type": "open_orders", "user": user}] for user in USERS),
    ["fix", [12, "2", "7=1 16=0"]],
    ["orders", order("again", ref="today"), order("again", ref="yesterday")],
    ["orders", order("limit"), order("too large", qty=6000, user="bob")],
    ["orders", order("no discretion", "sell", "10.00", tif="ioc", symbol="CRM", user="bob")],
    clock("02T09:41:30"),
    ["fix", [1]],
    [
        "operator",
        request("route_report", "routed", "TMD", venue="Q", filled=60),
        request("route_report", "owed", "ELS", "bob", venue="Q", filled=0),
        request("route_report", "primary_only", "ELS", venue="nyse", filled=40),
        request("route_report", "collared", "MKT", venue="Q", filled=100),
        operator("resume", "HLT"),
    ],
    [
        "fix",
        [1, "G", "11=J 41=B 55=XYZ 54=2 38=200 40=2 44=10.25"],
        [1, "F", "11=K 41=G 55=XYZ 54=1"],
    ],
    ["orders", request("cancel", "odd lot", "ALO", "bob")],
    ["away", quote("HLD", "Q", "9.95", "10.07"), quote("INS", "Q", "9.95", "10.07")],
    ["away", quote("XYZ", "Q", "9.90", "10.03"), quote("XYZ", "Z", "9.89", "10.08")],
    ["orders", order("sweep", "sell", "9.93", qty=1500, iso=True, tif="ioc", user="bob")],
    clock("02T09:50:00"),
    ["fix", [1]],
    *LOOK,
    clock("02T16:00:02"),
    *(["orders", {"type": "resend", "user": user}] for user in USERS),
]


def keep(exchange, target):
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(exchange.directory, target, ignore=shutil.ignore_patterns("lock", ".*"))


def write(target, scratch):
    """The killed copy has a snapshot from the opening freeze, and the rest in its journals."""
    exchange = Deployment(scratch / "x", *FLAGS, "--at", "2016-09-01T10:00", config=CONFIG)
    with exchange:
        play(exchange, FIRST_DAY, 1)
    exchange.start()
    try:
        play(exchange, SECOND_DAY, 3)
    finally:
        exchange.kill_all()
    keep(exchange, target / "killed")
    exchange.start()
    exchange.stop()
    keep(exchange, target / "stopped")
    answers = []
    for name in ("killed", "stopped"):
        shutil.copytree(target / name, scratch / name)
        with Deployment(scratch / name, *FLAGS) as exchange:
            answers.append(play(exchange, GO_ON, FIX_SEQ))
    assert answers[0] == answers[1]
    rows = [{"fix_seq": FIX_SEQ}, *zip(GO_ON, answers[0], strict=True)]
    lines = [json.dumps(row, separators=(",", ":")) for row in rows]
    (target / "expected.jsonl").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(Path(__file__).parent / "stored" / version("arca"), Path(folder))
