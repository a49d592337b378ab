"""Writes the stored directory that every later release must be able to start on.

Run it from the top of the checkout: PYTHONPATH=tests python tests/deployment/make_fixture.py
After a release, add a directory for the next one, and leave this one as it is.
"""

import json
import shutil
import tempfile
from importlib.metadata import version
from pathlib import Path

from support.deployment import Deployment
from support.plain_client import Dealer
from support.simulation.bench import order

FLAGS = ("--symbols", "XYZ,ABC", "--shards", 2, "--at", "2016-09-01T10:00", "--speed", 0)


def write(target):
    """It ends with SIGKILL, so that it has both snapshots and records after them."""
    exchange = Deployment(Path(tempfile.mkdtemp()) / "exchange", *FLAGS)
    with exchange, Dealer(exchange) as client:
        lines = client.exchange(
            order("reserve", qty=500, display_qty=100, ref="first"),
            order("gtc", price="9.90", tif="gtc"),
            order("hidden", "sell", "10.10", kind="non_displayed"),
            order("taker", "sell", qty=150),
            order("other", symbol="ABC"),
        )
    exchange.start()
    with Dealer(exchange) as client:
        lines += client.exchange(order("second taker", "sell", qty=70), order("late", price="9.95"))
    exchange.ctl("halt", "ABC")
    books = {symbol: exchange.ctl("book", symbol) for symbol in ("XYZ", "ABC")}
    exchange.kill_all()
    shutil.rmtree(target, ignore_errors=True)
    shutil.copytree(exchange.directory, target, ignore=shutil.ignore_patterns("lock", ".*"))
    reports = [line for line in lines if "seq" in line]
    (target / "expected.json").write_text(json.dumps({"books": books, "reports": reports}) + "\n")
    shutil.rmtree(exchange.directory.parent)


if __name__ == "__main__":
    write(Path(__file__).parent / "stored" / version("arca"))
