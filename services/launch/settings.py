"""The configuration file with the command line laid over it, and nothing left undecided."""

import random
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Final

from msgspec.structs import replace

from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.parsing import check_symbol
from arca.protocol.times import new_york, parse_time, stamp_on, stamp_text, time_of_day
from arca.protocol.transport.addresses import FIX_OFFSET, PORTS_USED, check_shards, read_addresses
from arca.protocol.transport.hosts import check_port_free
from arca.protocol.transport.links import CONTROLLER
from arca.services.config import Config, load_config
from arca.services.controller.calendar import last_trading_day
from arca.services.launch.processes import gateway_ports
from arca.services.storage.layout import check_not_moving

DEFAULT_SHARDS: Final = 2
GENERATED: Final = "generated"

_SPARE_PORTS: Final = range(10_000, 32_000, 20)  # below those that the system hands to clients


@dataclass(frozen=True)
class Flags:
    config: Path | None = None
    shards: int | None = None
    symbols: str | None = None
    port: int | None = None
    fix_port: int | None = None
    at: str | None = None
    speed: float | None = None
    away: list[str] | None = None
    metrics_port: int | None = None


def resolve_config(directory: Path, flags: Flags) -> Config:
    check_not_moving(directory)
    config = load_config(directory, flags.config)
    port = config.network.port if flags.port is None else flags.port
    port = port or _free_ports(config.network.host)
    fix_port = config.fix.port if flags.fix_port is None else flags.fix_port or port + FIX_OFFSET
    metrics_port = flags.metrics_port or config.metrics.port
    config = replace(config, fix=replace(config.fix, port=fix_port))
    others = {metrics_port, *(each for _, _, each in gateway_ports(config))}
    if others & set(range(port, port + PORTS_USED)):
        raise ArcaError(f"Ports {port} to {port + PORTS_USED - 1} are the exchange's own.")
    shards = count_shards(directory, flags.shards or config.exchange.shards)
    if max(config.exchange.remote_shards, default=0) >= shards:
        raise ArcaError(f"`exchange.remote_shards` names a shard beyond the {shards} there are.")
    symbols = (*config.exchange.symbols, *_symbols(flags.symbols or ""))
    return replace(
        _with_away(config, flags.away),
        exchange=replace(config.exchange, shards=shards, symbols=symbols),
        network=replace(config.network, port=port),
        metrics=replace(config.metrics, port=metrics_port),
        clock=replace(config.clock, at=flags.at or config.clock.at, speed=_speed(config, flags)),
    )


def resolve_unsupervised(name: str, directory: Path, flags: Flags) -> Config:
    """The configuration of a process that has no supervisor to decide for it."""
    if (
        load_config(directory, flags.config).network.port if flags.port is None else flags.port
    ) == 0:
        raise ArcaError("Processes that start on their own need a fixed port, not 0.")
    config = resolve_config(directory, flags)
    return resolve_start_time(config) if name == CONTROLLER else config


def _speed(config: Config, flags: Flags) -> float:
    speed = config.clock.speed if flags.speed is None else flags.speed
    if not 0 <= speed <= 1_000_000:
        raise ArcaError("--speed must be from 0 to 1000000.")
    return speed


def _symbols(text: str) -> list[str]:
    try:
        return [check_symbol(name.strip()) for name in text.split(",") if name.strip()]
    except CommandError as error:
        raise ArcaError(f"In --symbols, {error}") from None


def count_shards(directory: Path, asked: int | None) -> int:
    stored = 0
    with suppress(ArcaError):  # the controller checks against its own journal too
        stored = read_addresses(directory).shards
    if stored and asked:
        check_shards(stored, asked)
    return asked or stored or DEFAULT_SHARDS


def _free_ports(host: str) -> int:
    failure = ArcaError("No free ports were found.")
    for first in random.sample(_SPARE_PORTS, 50):
        try:
            for port in range(first, first + FIX_OFFSET + 1):
                check_port_free(host, port)
        except ArcaError as error:
            failure = error
        else:
            return first
    raise failure


def _with_away(config: Config, sources: list[str] | None) -> Config:
    away = config.away
    if sources:
        files = tuple(str(Path(name).absolute()) for name in sources if name != GENERATED)
        away = replace(away, generate=GENERATED in sources, files=files)
    if away.generate and away.files:
        raise ArcaError("The away market is either generated or recorded, not both.")
    return replace(config, away=away)


def resolve_start_time(config: Config) -> Config:
    """Gives the clock's start its date, which a recorded away market decides if there is one."""
    at, today = config.clock.at, last_trading_day(new_york(time.time_ns()).date())
    if config.away.files:
        from arca.formats.recorded.away import read_away

        first = next(iter(read_away([Path(name) for name in config.away.files])), None)
        if first is None:
            raise ArcaError(f"{config.away.files[0]} holds no quotes or trades.")
        at, today = at or stamp_text(first[0]), new_york(first[0]).date()
        if not config.exchange.symbols and not config.exchange.symbol_files and not config.symbols:
            config = replace(config, exchange=replace(config.exchange, symbols=(first[1].symbol,)))
    if at is None:
        return config
    since_midnight = time_of_day(at)
    try:
        ts = parse_time(at, 0) if since_midnight is None else stamp_on(today, since_midnight)
    except CommandError as error:
        raise ArcaError(str(error).replace('"time"', "--at")) from None
    return replace(config, clock=replace(config.clock, at=stamp_text(ts)))
