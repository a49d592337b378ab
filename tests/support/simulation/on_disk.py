"""A simulated exchange with a real directory, which the commands for one can be run on."""

import time
from datetime import date

from msgspec import json

from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import ADDRESSES_NAME, RECOVERY, Addresses
from arca.services.config import parse_config
from arca.services.controller.calendar import next_trading_day
from arca.services.shard.archive import ARCHIVE_NAME, ReportArchive
from arca.services.shard.history import open_history
from arca.services.storage.process_store import ProcessStore
from support.simulation.bench import Bench
from support.simulation.clients import Wire
from support.simulation.fix_process import FixProcess
from support.simulation.world import Process, World

SYMBOLS = ("XYZ", "ABC", "DEF", "AAPL", "SPY")

_STANDING = 'at = "2016-09-01T10:00"\nspeed = 0'
_SETTINGS = """
[clock]
{clock}
[exchange]
symbols = {symbols}
shards = {shards}
{settings}
"""


class OnDisk:
    def start(self):
        if self.node is None:
            folder, is_shard = self.world.directory / self.name, self.name.startswith("shard")
            self.life = max(self.life, time.time_ns())
            if self.name != "router":
                self.disk = ProcessStore(folder, sync=False, keeps_history=is_shard)
            self.archive = ReportArchive(folder / ARCHIVE_NAME) if is_shard else None
        super().start()

    def history(self):
        return open_history(self.disk.directory)

    def crash(self, down_for=None):
        super().crash(down_for)
        for each in (self.disk, self.archive):
            if hasattr(each, "close"):
                each.close()


class DiskProcess(OnDisk, Process):
    pass


class DiskGateway(OnDisk, FixProcess):
    pass


class DiskBench(Bench):
    """Its clock stands, and `settings` go on from the table [exchange]. Leaving `with` kills it."""

    process_type = DiskProcess

    def __init__(self, directory, shards=2, settings="", clock=_STANDING):
        self.directory = directory
        text = _SETTINGS.format(
            symbols=list(SYMBOLS), shards=shards, settings=settings, clock=clock
        )
        World.__init__(self, parse_config(text))
        self.processes["controller"].node.stop(self.now)  # these two, as its real start does
        (directory / ADDRESSES_NAME).write_bytes(json.encode(Addresses(shards=shards)))
        self.await_ready()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.processes.values():
            process.crash()

    def stop(self):
        for process in self.processes.values():
            process.node.stop(self.now)

    def next_day(self):
        """Goes on to 10:00 on the next trading day, and lets what that starts come to an end."""
        day = next_trading_day(date.fromisoformat(self.status()["time"][:10]))
        self.operate({"type": "clock", "time": f"{day}T10:00"})
        self.run(2 * SECOND)

    def resend(self, user, **after):
        """The reports, and the `resent` that ends them."""
        asked = {"type": "resend", "user": user, "after": after}
        *reports, end = self.client().ask(asked, until="resent")
        return sorted(reports, key=lambda report: (report["symbol"], report["seq"])), end

    def feed_snapshot(self, symbol):
        snapshot = Wire(self, RECOVERY).ask({"type": "snapshot", "symbol": symbol})[0]
        return snapshot["seqs"], sorted(snapshot["events"], key=lambda e: (e["type"], e["seq"]))
