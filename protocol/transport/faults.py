"""The faults that an operator has set in one process. They are not stored: a restart ends them."""

import logging
from collections import deque
from collections.abc import Callable
from typing import Final

import msgspec

from arca.protocol.errors import CommandError
from arca.protocol.times import MILLISECOND, SECOND
from arca.protocol.transport.answers import Fields

REJECT: Final = "reject"
DELAY: Final = "delay"
DROP: Final = "drop"
SKIP: Final = "skip"
REPEAT: Final = "repeat"
LOSE_FEED: Final = "lose_feed"
LOSE_PACKETS: Final = "lose_packets"

MOST_FAULTS: Final = 1000

_ENDED_KEPT: Final = 100

log = logging.getLogger("arca")


class Fault(msgspec.Struct, omit_defaults=True):
    """The fields of the operator's `fault` command, and then what has come of it."""

    kind: str
    seconds: int
    user: str = ""
    symbol: str = ""
    event: str = ""
    count: int = 0  # 0 for a kind that lasts all its time
    delay_ms: int = 0
    poss_dup: bool = False
    only_a: bool = False
    acted: int = 0
    until: int = 0
    ended: str = ""

    @property
    def key(self) -> tuple[str, ...]:
        return self.kind, *filter(None, (self.user, self.event, self.symbol))


class Faults:
    """Hot code keeps `active`, and asks nothing while that is empty."""

    def __init__(self) -> None:
        self.active: dict[tuple[str, ...], Fault] = {}
        self.drop: Callable[[str], int] = lambda user: 0  # closes a user's connections, and counts
        self._ended: deque[Fault] = deque(maxlen=_ENDED_KEPT)
        self._now = 0

    def take(self, *key: str) -> Fault | None:
        """The fault of that kind and target, if there is one: it is to act once, now."""
        fault = self.active.get(key)
        if fault is not None:
            fault.acted += 1
            if fault.acted == fault.count:
                self._end(fault, "done")
        return fault

    def delay(self, user: str) -> int:
        fault = self.active.get((DELAY, user))
        return 0 if fault is None else fault.delay_ms * MILLISECOND

    def loses(self, event: str, symbol: str) -> bool:
        targets = ((event, symbol), (event,), (symbol,), ())
        return any(self.take(LOSE_FEED, *target) for target in targets)

    def expire(self, now: int) -> None:
        self._now = now
        for fault in [each for each in self.active.values() if each.until <= now]:
            self._end(fault, "expired")

    def add(self, fields: Fields) -> Fields:
        fault = msgspec.convert(fields, Fault)
        if fault.key in self.active:
            self._end(self.active[fault.key], "replaced")
        elif len(self.active) >= MOST_FAULTS:
            raise CommandError(f"{MOST_FAULTS} faults are set already.")
        fault.until = self._now + fault.seconds * SECOND
        self.active[fault.key] = fault
        log.warning("Set a fault", extra=self._row(fault))
        if fault.kind == DROP:
            fault.acted = self.drop(fault.user)
            self._end(fault, "done")
        return {"faults": [self._row(fault)]}

    def show(self, fields: Fields) -> Fields:
        return {"faults": [self._row(each) for each in (*self._ended, *self.active.values())]}

    def clear(self, fields: Fields) -> Fields:
        chosen = [
            fault
            for fault in self.active.values()
            if fields["kind"] in ("", fault.kind) and fields["user"] in ("", fault.user)
        ]
        for fault in chosen:
            self._end(fault, "cleared")
        return {"faults": [self._row(fault) for fault in chosen]}

    def _end(self, fault: Fault, how: str) -> None:
        fault.ended = how
        self._ended.append(self.active.pop(fault.key))
        log.info("A fault has ended", extra=self._row(fault))

    def _row(self, fault: Fault) -> Fields:
        row: Fields = msgspec.to_builtins(fault)
        left = -((self._now - row.pop("until")) // SECOND)
        return row | {"acted": fault.acted} | ({} if fault.ended else {"seconds_left": left})
