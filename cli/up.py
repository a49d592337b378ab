"""`arca up`: the whole exchange, supervised."""

import signal
from typing import Annotated, Any

import typer

from arca.cli.launching import takes_flags
from arca.cli.target import DirectoryOption
from arca.protocol.states import CLOSED
from arca.protocol.times import MINUTE, parse_time
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY, FEED, ORDERS, Addresses
from arca.protocol.transport.keys import INSECURE_MEANS
from arca.protocol.transport.links import LOST_RECORDS
from arca.services.config import Config
from arca.services.launch.processes import gateway_ports
from arca.services.launch.settings import Flags, resolve_config, resolve_start_time
from arca.services.runtime.logs import start_logging


@takes_flags
def command(
    flags: Flags,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    besides: Annotated[
        str, typer.Option(metavar="NAME,NAME", help="Processes that `arca serve` runs instead.")
    ] = "",
    resettable: Annotated[bool, typer.Option(hidden=True)] = False,  # for arca.testing
) -> None:
    """Run an exchange until Ctrl-C. In a directory used before, it recovers that exchange."""
    from arca.services.launch.supervisor import Supervisor

    resolved = resolve_start_time(resolve_config(directory, flags))
    start_logging("up", resolved.logs)
    supervisor = Supervisor(directory, resolved, besides.replace(",", " ").split())
    if resettable:
        supervisor.reset_on(signal.SIGUSR1)
    supervisor.run(lambda status: _announce(status, resolved))


def _announce(status: dict[str, Any], config: Config) -> None:
    addresses = Addresses(config.network.hub, config.network.port)
    parts = [f"orders {addresses.of(ORDERS)}", f"feed {addresses.of(FEED)}"]
    parts += [f"{title} port {port}" for title, _, port in gateway_ports(config)]
    count, session = status["symbols"], status["session"]
    parts += [f"{count:,} symbol{'s' * (count != 1)}", f"{status['time'][:19]} New York"]
    parts.append("market closed (see --at)" if session == CLOSED else f"{session} session")
    print("\n".join([*_notices(status, config), f"ready: {', '.join(parts)}"]), flush=True)


def _notices(status: dict[str, Any], config: Config) -> list[str]:
    notices = [
        f"WARNING: {process['name']} goes on without the records that it lost. Start every client "
        "afresh."
        for process in status["processes"]
        if process["metrics"].get(LOST_RECORDS)
    ]
    if config.network.insecure:
        notices.append(f"WARNING: This exchange is INSECURE: {INSECURE_MEANS}.")
    at, slack = config.clock.at, MINUTE * max(1, status["speed"])
    if at is not None and status["ts"] > parse_time(at, 0) + slack:
        notices.append(
            f"This exchange's clock has passed {at[:19]} and never goes back: "
            "for an earlier time, use a new --dir."
        )
    if status["session"] == CLOSED:
        opening = status["next_transition"]["time"][:16]
        notices.append(
            f"The market is closed, and rejects orders until {opening} New York: "
            + (
                "move the clock with `arca-ctl advance`, or use a new --dir with --at 10:00."
                if status["simulated"]
                else "to trade now, use a new --dir with --at 10:00."
            )
        )
    if not status["symbols"]:
        notices.append("No symbol is listed: give --symbols XYZ, or run `arca-ctl list XYZ`.")
    return notices
