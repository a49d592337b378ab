"""The processes that every exchange has: each one's actor, files and sockets."""

import logging
import secrets
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from importlib.metadata import version
from typing import Final

import msgspec

from arca.marketdata.actor import MarketData
from arca.protocol.commands import ListSymbol
from arca.protocol.errors import ArcaError
from arca.protocol.times import SECOND, parse_time
from arca.protocol.transport import addresses, keys
from arca.protocol.transport.addresses import ADDRESSES_NAME, Addresses, name_in_epoch
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import Settings, UserLimits
from arca.router.router import Router, RouterLimits
from arca.services.config import Config, Limits
from arca.services.controller.actor import Controller
from arca.services.controller.options import StartOptions
from arca.services.launch.processes import OPTIONAL, wanted_processes
from arca.services.runtime.daily import stored_node
from arca.services.runtime.node import Disk, Node, StoredNode
from arca.services.runtime.wiring import Wiring
from arca.services.shard.actor import Shard
from arca.services.shard.archive import ARCHIVE_NAME, ReportArchive
from arca.services.shard.history import open_history
from arca.services.shard.node import ShardNode
from arca.services.shard.rebuilding import History
from arca.services.shard.recent import RecentReports
from arca.services.shard.retention import DroppingShardNode
from arca.services.shard.trial import Trials
from arca.services.storage.files import write_atomically

_RELEASE: Final = version("arca")
_EVERYONE: Final = (keys.TRADER, keys.MARKET_DATA, keys.OPERATOR)

log = logging.getLogger("arca")


def build_router(wiring: Wiring) -> None:
    actor = make_router(wiring.config, wiring.links, time.monotonic_ns())
    wiring.use(Node(actor))
    wiring.serve_clients(addresses.ORDERS, keys.TRADER, pacing=actor.pacing)
    wiring.serve_link(addresses.ROUTER_LINK)
    wiring.connect(addresses.CONTROLLER_LINK)


def build_market_data(wiring: Wiring) -> None:
    actor = make_market_data(wiring.config, wiring.links)
    wiring.use(market_data_node(wiring.config, actor, wiring.open_store(sync=True)))
    wiring.publish(addresses.FEED, *_EVERYONE)
    wiring.serve_clients(addresses.RECOVERY, *_EVERYONE)
    wiring.serve_clients(addresses.AWAY, keys.OPERATOR)
    wiring.serve_link(addresses.MARKET_DATA_LINK)
    wiring.connect(addresses.CONTROLLER_LINK)


def build_controller(wiring: Wiring) -> None:
    config, links, network = wiring.config, wiring.links, wiring.config.network
    actor = make_controller(config, links, secrets.token_hex(8), lambda _: time.time_ns())
    node = controller_node(config, actor, wiring.open_store(sync=True))
    wiring.use(node)
    wiring.serve_clients(addresses.OPERATOR, keys.OPERATOR, pacing=actor.pacing)
    wiring.serve_link(addresses.CONTROLLER_LINK)
    node.stop(time.monotonic_ns())  # the exchange's name is stored before it is written down
    if links.problem:
        raise ArcaError(links.problem)
    name = name_in_epoch(actor.exchange, links.epoch)
    found_at = Addresses(
        network.hub, network.port, config.fix.port, network.secured, name, links.shards
    )
    text = msgspec.json.encode(found_at) + b"\n"
    write_atomically(wiring.directory / ADDRESSES_NAME, text, mode=0o644)
    log.debug("Listening", extra={"orders": found_at.of(addresses.ORDERS)})


def build_shard(wiring: Wiring) -> None:
    settings = wiring.config.exchange
    store = wiring.open_store(sync=settings.sync, keeps_history=True)
    archive = wiring.resources.enter_context(closing(ReportArchive(store.directory / ARCHIVE_NAME)))
    shard = Shard(wiring.links, RecentReports(), _RELEASE, settings.snapshot_records)
    history = partial(open_history, store.directory)
    wiring.use(shard_node(wiring.config, shard, store, archive, history))
    shard.use_trials(Trials(settings.hang_seconds))
    for link in wiring.links.by_peer.values():
        wiring.connect(link.channel)


def shard_node(
    config: Config, shard: Shard, disk: Disk, archive: ReportArchive, history: History
) -> ShardNode:
    if days := config.exchange.keep_days:
        return DroppingShardNode(shard, disk, archive, history, days)
    return ShardNode(shard, disk, archive, history)


def market_data_node(config: Config, actor: MarketData, disk: Disk) -> StoredNode:
    return stored_node(actor, disk, config.exchange.keep_days, actor.feed.end_day)


def controller_node(config: Config, actor: Controller, disk: Disk) -> StoredNode:
    node = stored_node(actor, disk, config.exchange.keep_days)
    node.spare_copies = 1  # no peer could tell it what a torn record held
    return node


def make_router(config: Config, links: Links, now: int) -> Router:
    limits = config.limits
    rates = {user: config.limits_for(user).requests_per_second for user in config.users}
    patience = int(limits.waiting_seconds * SECOND)
    bounds = RouterLimits(
        limits.frame_bytes,
        limits.requests_per_second,
        rates,
        limits.waiting_requests,
        patience,
        limits.waiting_bytes,
        limits.errors_per_second,
        limits.answer_rows_per_second,
    )
    return Router(links, bounds, now)


def make_market_data(config: Config, links: Links) -> MarketData:
    limits, keeps_order = config.limits, config.pillar_feed.is_chosen
    return MarketData(links, limits.frame_bytes, limits.recovery_bytes_per_second, keeps_order)


def make_controller(
    config: Config, links: Links, new_exchange: str, wall: Callable[[int], int]
) -> Controller:
    """Makes the controller's actor. The exchange is named `new_exchange` if it has no name yet."""
    options = start_options(config, new_exchange, wall, config.listings())
    return Controller(links, options, config.limits.frame_bytes, OPTIONAL)


def start_options(
    config: Config, new_exchange: str, wall: Callable[[int], int], listings: list[ListSymbol]
) -> StartOptions:
    users = {
        name: _user_limits(
            config.limits_for(name), None if config.has_any_firm(name) else user.firms
        )
        for name, user in config.users.items()
    }
    settings = Settings(new_exchange, _user_limits(config.limits), users)
    at = None if config.clock.at is None else parse_time(config.clock.at, 0)
    speed = float(config.clock.speed)
    wanted, insecure = wanted_processes(config), config.network.insecure
    faults = config.exchange.allow_faults
    return StartOptions(settings, config.rules, listings, at, speed, wall, wanted, insecure, faults)


def _user_limits(limits: Limits, firms: tuple[str, ...] | None = ()) -> UserLimits:
    return UserLimits(
        limits.open_orders, limits.order_qty, limits.order_value, limits.repriced_orders, firms
    )
