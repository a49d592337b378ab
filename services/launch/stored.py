"""An exchange's processes as a start would find them, made without changing a file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Final

from msgspec.structs import replace

from arca.marketdata.actor import MarketData
from arca.protocol.errors import ArcaError
from arca.protocol.times import parse_time
from arca.protocol.transport.actor import StoredActor
from arca.protocol.transport.addresses import ADDRESSES_NAME, shard_name
from arca.protocol.transport.links import CONTROLLER, MARKET_DATA, Links, Outgoing
from arca.services.config import Config, load_config
from arca.services.fix.actor import FixGateway
from arca.services.launch.core import make_controller
from arca.services.launch.settings import count_shards
from arca.services.pillar.actor import Publisher
from arca.services.runtime.node import checked_state
from arca.services.shard.actor import Shard
from arca.services.shard.archive import Ends
from arca.services.shard.history import shard_directories
from arca.services.shard.loss import describe_loss
from arca.services.shard.rebuilding import ends_of
from arca.services.shard.recent import RecentReports
from arca.services.storage.errors import RecordsLost
from arca.services.storage.layout import check_not_moving
from arca.services.storage.recovery import Recovery

FIX: Final = "fix"
PILLAR: Final = "pillar"

_LONG_AGO: Final = "2000-01-03T10:00"  # so that the controller has no transitions to catch up on
_ROUNDS_TO_MEET: Final = 3


@dataclass
class StoredProcess:
    recovery: Recovery
    links: Links  # the rest of a shard is large, and is let go
    loss: RecordsLost | None
    archived: Ends  # a shard's reports, as far as its archive must hold them
    gateway: FixGateway | None


def stored_config(directory: Path, file: Path | None) -> Config:
    check_not_moving(directory)
    config = load_config(directory, file)
    shards = count_shards(directory, config.exchange.shards)
    return replace(config, exchange=replace(config.exchange, shards=shards))


def is_main_host(directory: Path) -> bool:
    """Another host has only shards."""
    return any((directory / name).exists() for name in (CONTROLLER, MARKET_DATA, ADDRESSES_NAME))


def needed_stores(directory: Path, config: Config) -> list[str]:
    if not is_main_host(directory):
        return [folder.name for folder in shard_directories(directory)]
    local = set(range(config.exchange.shards or 0)) - set(config.exchange.remote_shards)
    optional = [name for name in (FIX, PILLAR) if (directory / name).is_dir()]
    return [CONTROLLER, *optional, MARKET_DATA, *map(shard_name, sorted(local))]


def load_process(folder: Path, config: Config, as_after_loss: bool = False) -> StoredProcess:
    if not folder.is_dir():
        raise ArcaError(f"{folder} is missing.")
    try:
        return _load(Recovery(folder), _new_actor(folder.resolve().name, config), as_after_loss)
    except OSError as error:
        raise ArcaError(f"{error.filename} cannot be read: {error.strerror}.") from None
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise ArcaError(f"{folder} holds files that are not its own ({error!r}).") from None


def _load(recovery: Recovery, actor: StoredActor, as_after_loss: bool) -> StoredProcess:
    if (state := checked_state(recovery.take_state(), actor.links.name)) is not None:
        actor.restore(state["actor"])
    del state
    archived = ends_of(actor) if isinstance(actor, Shard) else {}
    for record in recovery.records():
        actor.replay(record)
    loss = recovery.loss()
    if loss is not None and isinstance(actor, Shard):
        loss = describe_loss(loss, actor.books.market)
    actor.links.epoch = recovery.mark.epoch
    actor.start(0, as_after_loss or recovery.loss_accepted)
    gateway = actor if isinstance(actor, FixGateway) else None
    return StoredProcess(recovery, actor.links, loss, archived, gateway)


def _new_actor(name: str, config: Config) -> StoredActor:
    links = Links(name, 1, config.exchange.shards or 0)
    if name == CONTROLLER:
        standing = replace(config, clock=replace(config.clock, at=None))
        return make_controller(standing, links, "new", lambda _: parse_time(_LONG_AGO, 0))
    if name == MARKET_DATA:
        return MarketData(links, config.limits.frame_bytes)
    if name == FIX:
        return FixGateway(links, config, lambda _: 0, 0)
    if name == PILLAR:
        return Publisher(links, config.pillar_feed)
    return Shard(links, RecentReports(), "", 0)


def meet(processes: dict[str, StoredProcess]) -> dict[str, str]:
    """Has their links greet each other as at a start, and says why any of them could not work."""
    for _ in range(_ROUNDS_TO_MEET):
        for process in processes.values():
            for peer in process.links.by_peer.keys() & processes.keys():
                _greet(process.links, processes[peer].links)
    faults = {name: _fault(name, process, processes) for name, process in processes.items()}
    return {name: fault for name, fault in faults.items() if fault}


def _greet(sender: Links, receiver: Links) -> None:
    link = sender.by_peer[receiver.name]
    link.route = receiver.name.encode()
    link.nudge()
    out: list[Outgoing] = []
    sender.speak(0, out)
    for channel, route, data in out:
        if route == link.route:
            receiver.receive(channel, sender.name.encode(), data, 0)


def _fault(name: str, process: StoredProcess, processes: dict[str, StoredProcess]) -> str:
    links = process.links.by_peer
    if process.gateway is not None and CONTROLLER in processes:
        try:
            process.gateway.meet(processes[CONTROLLER].links.exchange)
        except ArcaError as error:
            return str(error)
    # What a peer no longer holds cannot be had again. A shard can do without market data's items.
    needed = [links[CONTROLLER]] if name.startswith("shard") else links.values()
    for link in needed if process.links.in_doubt else ():
        if link.missed:
            link.refuse()
    return next((link.fault for link in links.values() if link.fault), "")
