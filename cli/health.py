"""`arca-ctl health` and `arca-ctl wait`, whose exit status is for scripts and service managers."""

import time
from dataclasses import replace
from typing import Any

import typer

from arca.cli.console import Console
from arca.cli.event_lines import printable
from arca.protocol.errors import ArcaError

_LONGEST_TRY = 3.0  # after which the directory is read again, as a new start may have other ports
_PAUSE = 0.1


def health(context: typer.Context) -> None:
    """Exit with 0 if every process is up and working, and otherwise say which is not."""
    _conclude(context.obj, context.obj.ask("status"))


def wait(context: typer.Context) -> None:
    """Wait until `health` would pass, for up to --timeout seconds. DIR need not exist yet."""
    console: Console = context.obj
    deadline = time.monotonic() + console.timeout
    while True:
        patience = min(max(deadline - time.monotonic(), _PAUSE), _LONGEST_TRY)
        try:
            status = replace(console, timeout=patience).ask("status")
        except ArcaError as error:
            cause = str(error)
        else:
            if not (cause := _troubles(status)):
                _conclude(console, status)
                return
        if time.monotonic() + 2 * _PAUSE >= deadline:
            raise ArcaError(f"Gave up after {console.timeout:g} seconds. {cause}")
        time.sleep(_PAUSE)


def _conclude(console: Console, status: dict[str, Any]) -> None:
    troubles = _troubles(status)
    if console.json or not troubles:
        console.show(status, [f"healthy: {len(status['processes'])} processes"])
    if troubles:
        raise ArcaError(troubles)


def _troubles(status: dict[str, Any]) -> str:
    if status.get("healthy", status["ready"]):  # release 0.1.0 does not say
        return ""
    found = filter(None, map(_trouble, status["processes"]))
    return printable(f"Not healthy: {'; '.join(found) or 'it is still starting'}.")


def _trouble(process: dict[str, Any]) -> str:
    name = process["name"]
    if process["problem"]:
        return f"{name} cannot work ({process['problem'].rstrip('.')})"
    if not process["up"]:
        return f"{name} is dead or hung" if process["pid"] else f"{name} has not started"
    return "" if process.get("ready", True) else f"{name} is catching up"
