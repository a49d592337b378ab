"""docs/multi-host.md, in two network namespaces that are joined to each other and to nothing else.

The test runs this file as a script in a new namespace, which is the main host.
"""

import re
import subprocess
import sys
from pathlib import Path

from arca.client.client import Client
from arca.client.feed import Feed
from arca.protocol.transport.addresses import shard_of
from arca.protocol.transport.keys import key_file_text, new_key
from arca.services.runtime.keyring import Keyring
from support.deployment import ARCA, PATIENCE, Deployment, wait_for
from support.namespaces import ip, make_second_host, run_as_main_host
from support.shared import ROOT
from support.shell import Shell

SYMBOL_ON = {shard_of(symbol, 2): symbol for symbol in ("XYZ", "ABC", "DEF")}


def test_a_shard_on_a_second_host_outlives_a_cut_link_and_a_stranger_gets_nothing(tmp_path):
    run_as_main_host(__file__, tmp_path)


def set_up_directory(folder, key=None):
    page = (ROOT / "docs/multi-host.md").read_text()
    directory = folder / ".arca"
    (directory / "keys").mkdir(0o700, parents=True)
    (directory / "arca.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    if key is None:
        for line in re.findall(r"(?m)^arca keys .*", page):
            Shell(folder).text(line)
    else:
        (directory / "keys/exchange.key").touch(0o600)
        (directory / "keys/exchange.key").write_bytes(key)
    return directory


def order(symbol, id, side, qty):
    return {"type": "order", "symbol": symbol, "id": id, "side": side, "qty": qty, "price": "10"}


def trade_through_a_cut(exchange, there):
    local, remote = SYMBOL_ON[0], SYMBOL_ON[1]
    with (
        Client(exchange.directory, user="ann", timeout=PATIENCE) as ann,
        Feed(exchange.directory, symbols=remote, types="trade", timeout=PATIENCE) as feed,
    ):
        assert ann.submit([order(remote, "A", "buy", 1000)])[0].type == "accepted"
        ip("link set far down", there)
        ann.send([order(remote, f"S{qty}", "sell", qty) for qty in (100, 200)])
        wait_for(lambda: down(exchange) == ["shard-1"], "the cut to be noticed")
        reports = ann.submit([order(local, "A", "buy", 100), order(local, "B", "sell", 100)])
        assert "fill" in [report.type for report in reports]
        assert [each.id for each in ann.receive(0) if each.symbol == remote] == ["A", "A"]
        assert "no answer" in Shell(exchange.directory.parent).fails(
            "arca-ctl halt --all --timeout 0.5"
        )

        ip("link set far up", there)
        wait_for(lambda: remote in exchange.status()["stopped"], "the halt to arrive")
        exchange.ctl("resume", "--all")
        ann.sync()
        wait_for(lambda: [each.leaves for each in ann.open_orders()] == [700], "the fills")
        trades = []
        wait_for(lambda: trades.extend(feed.receive(0)) or sum(t.qty for t in trades) >= 300)
        assert sum(trade.qty for trade in trades) == 300


def down(exchange):
    return [each["name"] for each in exchange.status()["processes"] if not each["up"]]


def scenario(scratch):
    there = make_second_host()
    main = set_up_directory(scratch / "main")
    second = set_up_directory(scratch / "second", (main / "keys/shard-1.key").read_bytes())
    unknown = new_key("shard-1", "exchange", Keyring(main).own_key().public_key)
    stranger = set_up_directory(scratch / "stranger", key_file_text(unknown))
    shards = [
        subprocess.Popen([*there, *ARCA, "serve", "shard-1"], cwd=directory.parent)
        for directory in (stranger, second)
    ]
    exchange = Deployment(main)
    exchange.port = 7400
    with exchange:
        assert exchange.pid("shard-1") == shards[1].pid
        trade_through_a_cut(exchange, there)
        wait_for(lambda: '"unknown key","address":"10.0.0.2"' in exchange.output(), "a refusal")
    for shard in shards:
        shard.terminate()
        assert shard.wait(PATIENCE) == 0
    assert not (main / "shard-1").exists()
    assert "/S200: " in Shell(second.parent).text("arca journal dump")
    assert Shell(stranger.parent).text("arca journal dump") == ""
    print("finished")


if __name__ == "__main__":
    scenario(Path(sys.argv[1]))
