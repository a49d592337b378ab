"""The panels that show the controller's `status`, or the sentence that says why there is none."""

from typing import Any

from rich.columns import Columns
from rich.text import Text

from arca.cli.event_lines import printable
from arca.cli.live.panels import CALM, DOWN, FAINT, UP, WARN
from arca.cli.status import describe_breaker
from arca.protocol.times import new_york

Status = dict[str, Any] | str


def clock(status: Status, connected: bool) -> Text:
    line = Text.assemble(("arca top", f"bold {CALM}"), no_wrap=True)
    if not connected:
        return line.append("   The feed is away, so this is not live. Reconnecting.", DOWN)
    if isinstance(status, str):
        return line
    line.append(f"   {new_york(status['ts']):%a %Y-%m-%d %H:%M:%S} New York")
    line.append(f"   {status['session']}", "bold")
    if breaker := status.get("circuit_breaker"):
        line.append(f"   {describe_breaker(breaker)}", f"bold {DOWN}")
    if status["simulated"]:
        line.append(f"   simulated clock, speed {status['speed']:g}", FAINT)
    return line


def processes(status: Status) -> Columns | Text:
    if isinstance(status, str):
        return Text(printable(status), WARN)
    # Those in trouble come first, in case there is no room for all.
    ranked = sorted(status["processes"], key=lambda each: bool(each["up"] and not each["problem"]))
    return Columns(map(_process, ranked), padding=(0, 3))


def _process(process: dict[str, Any]) -> Text:
    state, colour = ("up", UP) if process["up"] else ("down", DOWN)
    if process["problem"]:
        state, colour = f"{state}: {printable(process['problem'])}", WARN if process["up"] else DOWN
    text = Text.assemble(("● ", colour), process["name"], (f" {state}", colour))
    if restarts := process["restarts"]:
        text.append(f", {restarts} restart{'s' * (restarts > 1)}", WARN)
    return text
