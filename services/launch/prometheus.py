"""The operator's `status` as Prometheus metrics, so that one address covers every host."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from arca.protocol.errors import ArcaError
from arca.protocol.transport.hosts import listen_failure
from arca.services.launch.scrapes import ScrapeServer
from arca.services.runtime.metrics import BUCKET_SECONDS

if TYPE_CHECKING:
    from prometheus_client import Metric

HOST = "127.0.0.1"  # HTTP has no keys, so it stays on this machine

AskStatus = Callable[[], dict[str, Any]]


@contextmanager
def serve_metrics(port: int, ask_status: AskStatus) -> Iterator[int]:
    """Serves from threads of its own, which call `ask_status` at each scrape. Gives the port."""
    try:
        from prometheus_client import CollectorRegistry, make_wsgi_app
    except ImportError:
        raise ArcaError("Metrics need the extra `metrics`: pip install prometheus-client") from None
    registry = CollectorRegistry()
    registry.register(_Collector(ask_status))
    try:
        server = ScrapeServer(HOST, port)
    except OSError as error:
        raise listen_failure(HOST, port, error.errno) from None
    server.set_app(make_wsgi_app(registry))
    thread = threading.Thread(target=server.serve_forever, name="metrics", daemon=True)
    thread.start()
    try:
        yield server.server_port
    finally:
        server.shutdown()
        server.server_close()
        thread.join()


class _Collector:
    def __init__(self, ask_status: AskStatus) -> None:
        self._ask_status = ask_status

    def collect(self) -> list["Metric"]:
        families: dict[str, Metric] = {}
        try:
            status = self._ask_status()
        except ArcaError:  # the controller is down, which is itself the news
            status = {"processes": [{"name": "controller", "up": False}]}
        _add(families, "ready", {}, bool(status.get("ready")))
        _add(families, "symbols", {}, status.get("symbols"))
        _add(
            families, "stopped_symbols", {}, len(status["stopped"]) if "stopped" in status else None
        )
        for process in status["processes"]:
            own = {"up": process["up"], "restarts_total": process.get("restarts")}
            for name, value in ((process.get("metrics") or {}) | own).items():
                _add(families, name, {"process": process["name"]}, value)
        return list(families.values())


def _add(families: dict[str, "Metric"], name: str, labels: dict[str, str], value: Any) -> None:
    from prometheus_client import Metric

    if not isinstance(value, dict | int | float):
        return
    kind = "counter" if name.endswith("_total") else "gauge"
    kind = "histogram" if isinstance(value, dict) else kind
    stem = name.removesuffix("_total")
    if name not in families:
        families[name] = Metric(f"arca_{stem}", stem.replace("_", " "), kind)
    add = families[name].add_sample
    if not isinstance(value, dict):
        add(f"arca_{name}", labels, float(value))
        return
    bounds = [*map(str, BUCKET_SECONDS), "+Inf"]
    for bound, count in zip(bounds, [*value["buckets"], value["count"]], strict=True):
        add(f"arca_{name}_bucket", labels | {"le": bound}, count)
    add(f"arca_{name}_count", labels, value["count"])
    add(f"arca_{name}_sum", labels, value["sum"])
