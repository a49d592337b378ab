"""`arca.Exchange` against its peers on plain flows, and against itself on a mixed one."""

from collections import Counter
from dataclasses import replace
from functools import partial

from benchmarks import flows
from benchmarks.flows import Flow
from benchmarks.measuring import (
    Settings,
    Stopwatch,
    at_least,
    best_in_turn,
    heading,
    rate_row,
    require,
    row,
)
from benchmarks.ours import run_arca
from benchmarks.peers import PEERS

OPERATIONS = 1_000_000


def generated(settings: Settings) -> None:
    """A generated million operations, beside the peers."""
    _against_peers(flows.generated(settings.size(OPERATIONS)), settings)


def aapl(settings: Settings) -> None:
    """A real hour of AAPL, beside the peers."""
    path = settings.data / flows.AAPL_HOUR
    if path.exists():
        # It is short, so it gets more rounds to find a quiet moment in.
        more_rounds = replace(settings, rounds=4 * settings.rounds)
        _against_peers(flows.aapl_hour(path, settings.size(flows.AAPL_ROWS)), more_rounds)
    else:
        heading(f"AAPL hour: left out, as there is no {path}")


def mixed(settings: Settings) -> None:
    """ALO, hidden, reserve and pegged orders under a real day's quotes."""
    path = settings.data / flows.TAQ_QUOTES
    if not path.exists():
        heading(f"mixed: left out, as there is no {path}")
        return
    count = settings.size(OPERATIONS)
    both = [flows.mixed(count, path), flows.generated(count)]
    _introduce(both[0])
    best = best_in_turn(settings.rounds, {flow.name: partial(run_arca, flow) for flow in both})
    for flow in both:
        rate_row(f"Arca, {flow.name}", len(flow.steps), best[flow.name])
    rates = [len(flow.steps) / best[flow.name].seconds for flow in both]
    at_least("mixed / generated", rates[0] / rates[1], 0.5)


def _against_peers(flow: Flow, settings: Settings) -> None:
    _introduce(flow)
    runs = {"Arca": partial(run_arca, flow)} | {name: partial(_peer, name, flow) for name in PEERS}
    best = best_in_turn(settings.rounds, runs)
    for name, watch in best.items():
        rate_row(name, len(flow.steps), watch)
    for name in PEERS:
        ratio = best[name].seconds / best["Arca"].seconds
        if name == "liquibook":
            at_least(f"Arca / {name}", ratio, 1)
        else:
            row(f"Arca / {name}", f"{ratio:.2f} x")


def _peer(name: str, flow: Flow) -> Stopwatch:
    watch, volume = PEERS[name](flow)
    require(volume == flow.volume, f"{name} traded {volume:,} shares, and Arca {flow.volume:,}")
    return watch


def _introduce(flow: Flow) -> None:
    count = len(flow.steps)
    actions = Counter(step.action for step in flow.steps).most_common()
    shares = ", ".join(f"{number / count:.0%} {action}" for action, number in actions)
    heading(f"{flow.name}: {count:,} operations that trade {flow.volume:,} shares\n  ({shares})")
