"""Each actor, made from the configuration."""

from collections.abc import Callable

from arca.protocol.times import SECOND, parse_time
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import Settings, UserLimits
from arca.router.router import Router, RouterLimits
from arca.services.config import Config, Limits
from arca.services.controller.actor import Controller
from arca.services.controller.schedule import Plan


def make_router(config: Config, links: Links, now: int) -> Router:
    limits = config.limits
    rates = {user: config.limits_for(user).requests_per_second for user in config.users}
    patience = int(limits.waiting_seconds * SECOND)
    bounds = RouterLimits(
        limits.frame_bytes, limits.requests_per_second, rates, limits.waiting_requests, patience
    )
    return Router(links, bounds, now)


def make_controller(
    config: Config, links: Links, new_exchange: str, wall: Callable[[int], int]
) -> Controller:
    """`new_exchange` is the name that the exchange takes if it has none yet."""
    users = {user: _user_limits(config.limits_for(user)) for user in config.users}
    settings = Settings(new_exchange, _user_limits(config.limits), users)
    at = None if config.clock.at is None else parse_time(config.clock.at, 0)
    plan = Plan(settings, config.rules, config.listings(), at, float(config.clock.speed), wall)
    return Controller(links, plan, config.limits.frame_bytes)


def _user_limits(limits: Limits) -> UserLimits:
    return UserLimits(limits.open_orders, limits.order_qty, limits.order_value)
