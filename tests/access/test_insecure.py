"""`--host` and `--insecure`, between two network namespaces that reach nothing else."""

import json
import subprocess
import sys
from pathlib import Path

from fix.peer import Peer

from support.deployment import ARCA, ARCA_CTL, PATIENCE, Deployment
from support.namespaces import make_second_host, run_as_main_host
from support.shell import Shell

CONFIG = 'exchange = {shards = 1, remote_shards = [0], symbols = ["XYZ"]}\nclock.at = "10:00"\n'


def test_only_the_explicit_setting_opens_an_exchange_to_a_network_without_keys(tmp_path):
    run_as_main_host(__file__, tmp_path)


def scenario(scratch):
    there, shell = make_second_host(), Shell(scratch)
    assert "has no keys" in shell.fails("arca init --check --host 10.0.0.1")
    assert "not an address of" in shell.fails("arca init --check --host 10.0.0.2 --insecure")
    shell.text("arca keys init")
    assert "needs TLS" in shell.fails("arca init --check --host 10.0.0.1 --fix-port 0")
    feed = "--pillar-feed 127.0.0.1:11000"
    assert "`pillar_feed.source_ids`" in shell.fails(f"arca init --check --host 10.0.0.1 {feed}")

    def on_second_host(*command):
        return subprocess.check_output([*there, *command], text=True, timeout=PATIENCE)

    serve = ["serve", "shard-0", "--shards=1", "--host=10.0.0.1", "--insecure", "--dir=second"]
    shard = subprocess.Popen([*there, *ARCA, *serve], cwd=scratch, stderr=subprocess.PIPE)
    flags = ("--host", "0.0.0.0", "--insecure", "--fix-port", 0)
    exchange = Deployment(scratch / "main", *flags, config=f'{CONFIG}logs.level = "error"')
    exchange.port = 7400
    with exchange:
        assert on_second_host(sys.executable, "-P", __file__) == "0\n"
        assert "INSECURE" in on_second_host(*ARCA_CTL, "status", "--address=10.0.0.1:7400")
    shard.terminate()
    lines = (exchange.output() + shard.communicate(timeout=PATIENCE)[1].decode()).splitlines()
    loud = {json.loads(line)["process"] for line in lines if '"INSECURE' in line}
    assert loud == {"router", "marketdata", "controller", "fix", "shard-0"}
    assert any(line.startswith("WARNING: This exchange is INSECURE") for line in lines)
    print("finished")


def order_over_fix():
    with Peer(7410, "ann", host="10.0.0.1") as ann:
        ann.log_on()
        print(ann.ask("D", "11=A 55=XYZ 54=1 38=100 40=2 44=10.00")[150])


if __name__ == "__main__":
    scenario(Path(sys.argv[1])) if sys.argv[1:] else order_over_fix()
