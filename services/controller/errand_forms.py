"""The fields of the operator's requests about FIX sessions and faults, and who serves each."""

from typing import Final

from arca.protocol.errors import CommandError
from arca.protocol.public import PublicEvent
from arca.protocol.transport import faults
from arca.protocol.transport.answers import Fields, allow_only, name_in, whole_number
from arca.protocol.transport.links import MARKET_DATA, ROUTER

_FIX: Final = "fix"
_FIX_FIELDS: Final = {
    "fix_sessions": (),
    "fix_messages": ("user", "last"),
    "fix_renumber": ("user", "next_in", "next_out"),
    "fix_drop": ("user",),
}
# For each kind of fault, the processes in which it acts, and its fields.
_KINDS: Final = {
    faults.REJECT: ((ROUTER,), ("user", "count", "seconds")),
    faults.DELAY: ((ROUTER, _FIX), ("user", "delay_ms", "seconds")),
    faults.DROP: ((ROUTER, _FIX), ("user",)),
    faults.SKIP: ((_FIX,), ("user", "count", "seconds")),
    faults.REPEAT: ((_FIX,), ("user", "count", "poss_dup", "seconds")),
    faults.LOSE_FEED: ((MARKET_DATA,), ("event", "symbol", "count", "seconds")),
    faults.LOSE_PACKETS: (("pillar",), ("count", "only_a", "seconds")),
}
_WITH_FAULTS: Final = tuple(dict.fromkeys(name for names, _ in _KINDS.values() for name in names))
# The default and the most. The least is 1.
_NUMBERS: Final = {
    "last": (50, 10_000),
    "next_in": (None, 10**15),
    "next_out": (None, 10**15),
    "count": (1, 1_000_000),
    "delay_ms": (1000, 60_000),
    "seconds": (600, 86_400),
}
_EVENTS: Final = sorted({each.type for each in PublicEvent.__subclasses__()})

ERRAND_TYPES: Final = frozenset((*_FIX_FIELDS, "fault", "faults", "clear_faults"))


def read_request(fields: Fields, allows_faults: bool) -> tuple[Fields, tuple[str, ...]]:
    """The request with its defaults, and the processes that it is for."""
    request = fields["type"]
    if request in _FIX_FIELDS:
        return _read(fields, _FIX_FIELDS[request]), (_FIX,)
    if request == "faults":
        return _read(fields, ()), _WITH_FAULTS
    kind = name_in(fields, "kind", None if request == "fault" else "")
    if kind and kind not in _KINDS:
        raise CommandError(f"There is no fault {kind[:40]!r}: there are {', '.join(_KINDS)}.")
    if request == "clear_faults":
        allow_only(fields, "kind", "user")
        return {"type": request, "kind": kind, "user": name_in(fields, "user", "")}, _WITH_FAULTS
    if not allows_faults:
        raise CommandError(
            "Faults are not allowed here: set `allow_faults = true` under [exchange], and start "
            "the exchange again."
        )
    processes, names = _KINDS[kind]
    return {"seconds": 0} | _read(fields, ("kind", *names)), processes


def _read(fields: Fields, names: tuple[str, ...]) -> Fields:
    allow_only(fields, *names)
    return {"type": fields["type"]} | {name: _value(fields, name) for name in names}


def _value(fields: Fields, name: str) -> object:
    given = fields.get(name)
    if name in _NUMBERS:
        default, most = _NUMBERS[name]
        return default if given is None else whole_number(given, name, 1, most)
    if name in ("poss_dup", "only_a"):
        if not isinstance(given, bool | None):
            raise CommandError(f'"{name}" must be true or false.')
        return bool(given)
    if name == "event" and given not in (None, *_EVENTS):
        raise CommandError(f'"event" must be one of {", ".join(_EVENTS)}.')
    return name_in(fields, name, "" if name in ("event", "symbol") else None)
