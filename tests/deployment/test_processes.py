"""The table of processes, and what the controller stores about them."""

import re
from pkgutil import resolve_name

import msgspec
import pytest

from arca.protocol.errors import ArcaError
from arca.protocol.transport.messages import pack, unpack
from arca.services.config import parse_config
from arca.services.controller.stored import StoredController, StoredSchedule
from arca.services.launch.processes import PROCESSES, gateway_ports, local_processes
from support.shared import ROOT
from support.simulation.bench import Bench

TWO_SHARDS = "[exchange]\nshards = 2\n"


@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: process.name)
def test_each_row_names_a_function(process):
    assert callable(resolve_name(f"arca.services.{process.build}"))


def test_only_the_processes_that_are_wanted_here_are_started():
    plain = parse_config(TWO_SHARDS)
    assert local_processes(plain) == ["router", "marketdata", "controller", "shard-0", "shard-1"]
    assert gateway_ports(plain) == []
    full = parse_config(
        f"{TWO_SHARDS}remote_shards = [0]\n[away]\ngenerate = true\n[fix]\nport = 7410"
    )
    assert local_processes(full)[3:] == ["shard-1", "away", "fix"]
    assert gateway_ports(full) == [("FIX", "127.0.0.1", 7410)]


def test_the_procfile_leaves_to_arca_up_what_it_does_not_serve():
    text = (ROOT / "Procfile").read_text()
    served = re.findall(r"^\w+: arca serve (\S+)", text, re.MULTILINE)
    assert re.findall(r"^\w+: arca up --besides (\S+)", text, re.MULTILINE) == [",".join(served)]


def test_the_controller_keeps_its_stored_keys():
    bench = Bench()
    bench.processes["controller"].node.stop(bench.now)
    stored = unpack(bench.processes["controller"].disk.state)["actor"]
    assert set(stored) == {"format", "shards", "simulated", "ts", "schedule", "links"}
    assert (stored["format"], set(stored["schedule"])) == (1, {"timekeeper", "listed", "symbols"})
    assert set(stored["links"]) == {"exchange", "links"}
    links = stored["links"]["links"]
    assert list(links) == ["router", "marketdata", "shard-0", "shard-1", "away", "fix", "pillar"]
    assert links["fix"] == [0, [], 0, 0]
    needed = {
        field.encode_name
        for row in (StoredController, StoredSchedule)
        for field in msgspec.structs.fields(row)
        if field.required
    }
    assert needed == {"shards", "schedule", "links", "timekeeper"}  # a new key needs a default


def test_the_controller_refuses_a_later_format():
    controller = Bench().processes["controller"]
    controller.crash()
    controller.disk.records.append(pack({"format": 2}))
    with pytest.raises(ArcaError, match="newer release"):
        controller.start()
