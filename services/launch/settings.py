"""The configuration file with the command line laid over it, and nothing left undecided."""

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
from arca.protocol.transport.links import CONTROLLER
from arca.services.config import Config, forms, load_config
from arca.services.controller.calendar import last_trading_day
from arca.services.launch.claims import claim_free_ports
from arca.services.launch.processes import gateway_ports
from arca.services.storage.layout import check_not_moving

DEFAULT_SHARDS: Final = 2
GENERATED: Final = "generated"

_LAST_PORT: Final = 65_535


@dataclass(frozen=True)
class Flags:
    config: Path | None = None
    shards: int | None = None
    symbols: str | None = None
    host: str | None = None
    insecure: bool = False
    port: int | None = None
    fix_port: int | None = None
    at: str | None = None
    speed: float | None = None
    away: list[str] | None = None
    traders: int | None = None
    metrics_port: int | None = None
    pillar_feed: str | None = None


def resolve_config(directory: Path, flags: Flags) -> Config:
    check_not_moving(directory)
    config = _with_network(load_config(directory, flags.config), flags)
    shards = count_shards(directory, flags.shards or config.exchange.shards)
    if max(config.exchange.remote_shards, default=0) >= shards:
        raise ArcaError(f"`exchange.remote_shards` names a shard beyond the {shards} there are.")
    symbols = (*config.exchange.symbols, *_symbols(flags.symbols or ""))
    config = replace(
        _with_away(config, flags.away, flags.traders),
        exchange=replace(config.exchange, shards=shards, symbols=symbols),
        clock=replace(config.clock, at=flags.at or config.clock.at, speed=_speed(config, flags)),
    )
    _check_ports_differ(config)
    return config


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


def _with_network(config: Config, flags: Flags) -> Config:
    network, fix, feed = config.network, config.fix, config.pillar_feed
    if flags.pillar_feed is not None:
        try:
            feed = replace(feed, address=forms.destination(flags.pillar_feed))
        except forms.Wanted as wanted:
            raise ArcaError(f"--pillar-feed must be {wanted}.") from None
    if flags.host is not None:
        try:
            host = forms.host(flags.host)
        except forms.Wanted as wanted:
            raise ArcaError(f"--host must be {wanted}.") from None
        network, fix = replace(network, host=host), replace(fix, host=host)
        feed = replace(feed, request_host=host)
    if flags.insecure and network.secure:
        raise ArcaError("--insecure cannot be given where `network.secure` is true.")
    port = (network.port if flags.port is None else flags.port) or claim_free_ports(network.host)
    if flags.fix_port is not None:
        fix = replace(fix, port=flags.fix_port or port + FIX_OFFSET)
    return replace(
        config,
        network=replace(network, port=port, insecure=network.insecure or flags.insecure),
        fix=fix,
        pillar_feed=feed,
        metrics=replace(config.metrics, port=flags.metrics_port or config.metrics.port),
    )


def _check_ports_differ(config: Config) -> None:
    first, last = config.network.port, config.network.port + PORTS_USED - 1
    owners: dict[int, str] = {}
    for title, _, port in [*gateway_ports(config), ("metrics", "", config.metrics.port or 0)]:
        if first <= port <= last:
            raise ArcaError(f"Ports {first} to {last} are the exchange's own.")
        if port > _LAST_PORT:
            raise ArcaError(f"There is no port {port} for {title}: give a lower --port.")
        if port in owners:
            raise ArcaError(f"{owners[port]} and {title} cannot both have port {port}.")
        owners[port] = title


def _with_away(config: Config, sources: list[str] | None, traders: int | None) -> Config:
    away = config.away if traders is None else replace(config.away, traders=traders)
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
