"""The operator's `status` as lines for a person to read."""

from collections.abc import Iterator
from typing import Any

from arca.protocol import states
from arca.protocol.times import SECOND, new_york
from arca.protocol.transport.keys import INSECURE_MEANS

_MOST_SYMBOLS = 20


def describe_status(status: dict[str, Any]) -> Iterator[str]:
    yield f"exchange  {'ready' if status['ready'] else 'NOT READY'}"
    if status.get("insecure"):
        yield f"network   INSECURE: {INSECURE_MEANS}"
    yield f"time      {_moment(status['ts'])} New York ({_clock(status)})"
    yield f"session   {status['session']}{_upcoming(status['next_transition'])}"
    yield f"symbols   {status['symbols']:,}"
    if breaker := status.get("circuit_breaker"):
        yield f"breaker   {describe_breaker(breaker)}"
    for state in states.STOPPED:
        symbols = sorted(name for name, each in status["stopped"].items() if each == state)
        more = len(symbols) - _MOST_SYMBOLS
        if symbols:
            yield f"{state:<9} {' '.join(symbols[:_MOST_SYMBOLS])}" + f" and {more:,} more" * (
                more > 0
            )
    yield ""
    yield f"{'process':<12} {'state':<5} {'pid':>8} {'restarts':>8}"
    for process in status["processes"]:
        state, pid = "up" if process["up"] else "DOWN", process["pid"] or "-"
        row = f"{process['name']:<12} {state:<5} {pid:>8} {process['restarts']:>8}"
        yield f"{row}  {process['problem'] or ''}".rstrip()


def describe_breaker(breaker: dict[str, Any]) -> str:
    until = breaker["until"]
    end = f"{new_york(until):%H:%M:%S}" if until else "the next trading day's Core session"
    return f"Level {breaker['level']} halt until {end}"


def _moment(ts: int) -> str:
    return f"{new_york(ts - ts % SECOND):%a %Y-%m-%d %H:%M:%S}"


def _clock(status: dict[str, Any]) -> str:
    if not status["simulated"]:
        return "real"
    speed = status["speed"]
    return "simulated" + ("" if speed == 1 else f", {speed:g}x" if speed else ", standing")


def _upcoming(transition: dict[str, Any] | None) -> str:
    return f"; next is {transition['mark']} on {_moment(transition['ts'])}" if transition else ""
