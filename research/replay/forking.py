"""A session's twin, which goes on from the same moment and shares nothing that changes."""

from collections.abc import Iterator
from copy import deepcopy
from typing import Any

from arca.research.replay.exchange import Listener
from arca.research.replay.session import Session
from arca.research.replay.user_state import SharedState


def fork_session(
    session: Session, writers: list[Listener], shared: SharedState, twins: dict[int, Any]
) -> tuple[Session, bool]:
    """The twin lacks the `writers`. The flag says that the two have an open file in common.

    `twins` gives, by id, what is to stand for an object of the first replay in your own state.
    """
    places = list(_places_of_yours(session))
    yours = [getattr(owner, name) for owner, name in places]
    memo: dict[int, Any] = {id(each): each for each in [*yours, *writers, session.setup]}
    for growing in (session.result.reports, session.sender.delivered):
        memo[id(growing)] = growing.copy()  # what is in them never changes
    twin = deepcopy(session, memo)
    twin.exchange.listeners[:] = [each for each in twin.exchange.listeners if each not in writers]
    handles = [session.trader, *session.desk.timers]
    copies, has_files = shared.copy(yours, twins | {id(each): memo[id(each)] for each in handles})
    for (owner, name), copied in zip(places, copies, strict=True):
        setattr(memo[id(owner)], name, copied)
    return twin, has_files


def _places_of_yours(session: Session) -> Iterator[tuple[object, str]]:
    """Each attribute that holds a function of yours, or what you have set on the trader."""
    desk = session.desk
    yield from ((desk, "strategy"), (session, "on_events"))
    yield from ((channel, "draw") for channel in (desk.sender.channel, desk.feed, desk.reports))
    yield from ((timer, "_function") for timer in desk.timers)
    yield from ((session.trader, name) for name in vars(session.trader) if name != "_desk")
