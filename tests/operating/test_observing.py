"""Logs and metrics."""

import json
import logging
import socket
import subprocess
import sys
from contextlib import ExitStack
from http.client import HTTPConnection

import pytest
from prometheus_client.parser import text_string_to_metric_families

from arca.protocol.errors import ArcaError
from arca.services.launch.prometheus import serve_metrics
from arca.services.launch.scrapes import MOST_CONNECTIONS
from arca.services.runtime.logs import BURST, BURST_SECONDS, log_handler
from arca.services.runtime.metrics import Metrics

LOGGING = """
import logging, pathlib
from arca.services.runtime.logs import start_logging
start_logging("shard-0")
logging.getLogger("arca").debug("Hidden")
details = {"user": "a\\nb", "file": pathlib.Path("caf\\udce9"), "records": 3}
logging.getLogger("arca").info("Took a snapshot", extra=details)
1 / 0
"""


def test_each_log_line_is_json_and_so_is_a_crash():
    done = subprocess.run([sys.executable, "-P", "-c", LOGGING], capture_output=True, text=True)
    snapshot, crash = map(json.loads, done.stderr.splitlines())
    assert list(snapshot) == ["time", "level", "process", "message", "user", "file", "records"]
    assert [snapshot[key] for key in ("process", "user", "records")] == ["shard-0", "a\nb", 3]
    assert (crash["level"], done.returncode) == ("error", 1)
    assert "ZeroDivisionError" in crash["traceback"]


def test_a_flood_of_one_warning_is_cut_short_and_counted(capsys):
    handler = log_handler("router", as_text=True)
    for created in [0] * (BURST + 7) + [BURST_SECONDS]:
        fields = {"msg": "Refused", "levelno": logging.WARNING, "levelname": "WARNING"}
        handler.handle(logging.makeLogRecord(fields | {"created": created, "key": "a\nb"}))
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == BURST + 1
    assert lines[-1].endswith('warning router: Refused key="a\\nb" left_out=7')


def scrape(port):
    connection = HTTPConnection("127.0.0.1", port)
    connection.request("GET", "/metrics")
    families = text_string_to_metric_families(connection.getresponse().read().decode())
    connection.close()
    return {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}


def test_prometheus_reads_what_a_process_counted():
    metrics = Metrics()
    metrics.count("requests", 2)
    metrics.count("requests")
    metrics.set("queue_depth", 4)
    for seconds in (0.001, 0.001, 0.003, 1000):
        metrics.observe("batch_seconds", seconds)
    assert metrics.report()["batch_seconds"]["p50"] == 0.001
    shard = {"name": "shard-0", "up": True, "restarts": 1, "metrics": metrics.report()}
    status = {"ready": True, "symbols": 2, "stopped": {"XYZ": "halted"}, "processes": [shard]}
    with serve_metrics(0, lambda: json.loads(json.dumps(status))) as port:
        samples = scrape(port)
        with pytest.raises(ArcaError, match=f"Port {port} .* in use"), serve_metrics(port, dict):
            pass
    expected = {
        ("arca_stopped_symbols",): 1,
        ("arca_requests_total", "shard-0"): 3,
        ("arca_queue_depth", "shard-0"): 4,
        ("arca_restarts_total", "shard-0"): 1,
        ("arca_batch_seconds_bucket", "0.001", "shard-0"): 2,
        ("arca_batch_seconds_bucket", "50.0", "shard-0"): 3,
        ("arca_batch_seconds_bucket", "+Inf", "shard-0"): 4,
    }
    assert {key: samples[key] for key in expected} == expected


def test_a_controller_that_does_not_answer_shows_as_down():
    def silent():
        raise ArcaError("No answer.")

    with serve_metrics(0, silent) as port:
        assert scrape(port) == {("arca_ready",): 0, ("arca_up", "controller"): 0}


def test_idle_connections_make_way_for_a_scrape():
    with serve_metrics(0, lambda: {"ready": True, "processes": []}) as port, ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", port), 5))
            for _ in range(MOST_CONNECTIONS)
        ]
        assert scrape(port) == {("arca_ready",): 1}
        assert idle[0].recv(1) == b""


def test_the_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "prometheus_client", None)
    with pytest.raises(ArcaError, match="prometheus-client"), serve_metrics(0, dict):
        pass
