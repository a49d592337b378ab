"""The answer to `status`."""

from collections.abc import Collection
from typing import Any

import msgspec

from arca.engine.rulebook.timetable import phase_after
from arca.protocol.times import new_york, stamp_text
from arca.protocol.transport.link import Link
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import Health, read_health
from arca.services.controller.timekeeper import Timekeeper, timetable_of


def describe_day(keeper: Timekeeper) -> dict[str, Any]:
    next_at = keeper.next_mark_at()
    transition = {"mark": keeper.next_mark(), "ts": next_at, "time": stamp_text(next_at)}
    return {"session": _session_of(keeper), "next_transition": transition}


def _session_of(keeper: Timekeeper) -> str:
    day = timetable_of(keeper.rules, new_york(keeper.next_mark_at()).date())
    return phase_after(day.reached(keeper.next_mark())[:-1])


def health_of(link: Link) -> Health:
    try:
        return read_health(link.peer_note)
    except msgspec.DecodeError:  # nothing has come yet
        return Health()


def describe_processes(
    links: Links, optional: Collection[str], wanted: Collection[str], now: int
) -> dict[str, Any]:
    """An `optional` process counts once it has been heard, or from the start if it is `wanted`."""
    own = links.health(True, {})
    processes = [_process(links.name, own, True, links.problem)]
    symbols = 0
    stopped: dict[str, str] = {}
    level, ends = 0, 0
    for link in links.by_peer.values():
        if link.peer in optional and link.peer not in wanted and not link.peer_life:
            continue
        health, up = health_of(link), link.is_up(now)
        problem = link.fault or link.peer_problem
        processes.append(_process(link.peer, health, up, problem))
        symbols += health.symbols
        stopped |= health.stopped
        level, ends = max((level, ends), (health.breaker_level, health.breaker_ends))
    return {
        "ready": all(each["ready"] for each in processes if each["name"] not in optional),
        "healthy": all(each["ready"] for each in processes),
        "symbols": symbols,
        "stopped": stopped,
        "circuit_breaker": {"level": level, "until": ends or None} if level else None,
        "processes": processes,
    }


def _process(name: str, health: Health, up: bool, problem: str) -> dict[str, Any]:
    return {
        "name": name,
        "pid": health.pid or None,
        "up": up,
        "ready": up and health.ready and not problem,
        "restarts": health.restarts,
        "problem": problem or None,
        "metrics": health.metrics,
    }
