"""From TOML's tables to the schema's: forgiving about spelling, and exact about what is wrong."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect

from arca.protocol.errors import ArcaError
from arca.services.config import forms
from arca.services.config.schema import Config, described_schema

_BARE_KEY = re.compile(r"[A-Za-z0-9_-]+")
_Number = inspect.IntType | inspect.FloatType


class Mistake(ArcaError):
    """A setting is wrong. The text begins with its key."""


def convert_config(tables: dict[str, Any], base: Path) -> Config:
    """Checks a table's values, and converts them. Relative paths start at `base`."""
    config: Config = _Converter(base).convert(tables, described_schema(), "")
    return config


def fold(word: str) -> str:
    return re.sub(r"[- ]", "_", word.strip().lower())


def _join(key: str, name: str) -> str:
    name = name if _BARE_KEY.fullmatch(name) else repr(name)
    return f"{key}.{name[:140]}" if key else name[:140]


def _wrong(key: str, wanted: str, value: object) -> Mistake:
    if isinstance(value, dict | list):
        found = "a table" if isinstance(value, dict) else f"a list of {len(value)}"
    elif isinstance(value, int) and abs(value) > 10**30:
        found = "a huge number"
    else:
        found = repr(value[:60]) if isinstance(value, str) else str(value).lower()
    return Mistake(f"`{key}` must be {wanted}, not {found}")


class _Converter:
    def __init__(self, base: Path) -> None:
        self._forms: dict[str, Callable[[object], str]] = {
            "file": lambda value: forms.file(value, base),
            "host": forms.host,
            "destination": forms.destination,
            "price": forms.price,
            "moment": forms.moment,
            "symbol": forms.symbol,
            "venue": forms.venue,
            "password": forms.password,
        }

    def convert(self, value: Any, kind: inspect.Type, key: str) -> Any:
        match kind:
            case inspect.Metadata(extra={"form": form}):
                return self._in_form(value, self._forms[form], key)
            case inspect.Metadata():
                return self.convert(value, kind.type, key)
            case inspect.UnionType():  # TOML has no null, so it is the other one
                return self.convert(value, kind.types[0], key)
            case inspect.StructType():
                return self._struct(_table(value, key), kind, key)
            case inspect.DictType():
                return self._named_tables(_table(value, key), kind, key)
            case inspect.VarTupleType() | inspect.TupleType():
                return self._list(value, kind, key)
            case inspect.StrType() if key.endswith("_time"):
                return self._in_form(value, forms.clock_time, key)
        return _scalar(value, kind, key)

    def _in_form(self, value: object, form: Callable[[object], str], key: str) -> str:
        try:
            return form(value)
        except forms.Wanted as wanted:
            if form is forms.password:  # which must stay out of the logs
                raise Mistake(f"`{key}` must be {wanted}") from None
            raise _wrong(key, str(wanted), value) from None

    def _struct(self, table: dict[str, Any], kind: inspect.StructType, key: str) -> Any:
        kinds = {field.name: field.type for field in kind.fields}
        settings: dict[str, Any] = {}
        for written, value in table.items():
            name = fold(written)
            if name not in kinds and isinstance(value, dict) and key.count(".") == 1:
                raise _split_name(key, written)
            if name not in kinds:
                raise _unknown(key, written, list(kinds))
            if name in settings:
                raise Mistake(f"`{_join(key, name)}` is given twice")
            settings[name] = self.convert(value, kinds[name], _join(key, name))
        try:
            return kind.cls(**settings)
        except ValueError as conflict:
            raise Mistake(re.sub(r"`(\w+)`", rf"`{key}.\1`", str(conflict))) from None

    def _named_tables(self, table: dict[str, Any], kind: inspect.DictType, key: str) -> Any:
        named = {}
        for written, value in table.items():
            name = self.convert(written, kind.key_type, _join(key, written))
            if name in named:
                raise Mistake(f"`{_join(key, name)}` is given twice")
            named[name] = self.convert(value, kind.value_type, _join(key, written))
        return named

    def _list(self, value: Any, kind: inspect.VarTupleType | inspect.TupleType, key: str) -> Any:
        if isinstance(kind, inspect.TupleType):
            kinds = kind.item_types
            least = most = len(kinds)
        else:
            kinds = (kind.item_type,) * (len(value) if isinstance(value, list) else 0)
            least, most = kind.min_length or 0, kind.max_length or len(kinds)
        if not isinstance(value, list):
            raise _wrong(key, "a list in [brackets]", value)
        if not least <= len(value) <= most:
            size = least if least == most else f"{least} to {max(least, most)}"
            raise _wrong(key, f"a list of {size}", value)
        return tuple(self.convert(value[n], each, f"{key}[{n}]") for n, each in enumerate(kinds))


def _table(value: Any, key: str) -> dict[str, Any]:
    if isinstance(value, dict):
        return value
    if key == "symbols":
        raise Mistake("`symbols` has a table for each symbol; a list belongs in `exchange.symbols`")
    raise _wrong(key, f"a table that starts with [{key}]", value)


def _split_name(key: str, rest: str) -> Mistake:
    table, _, name = key.partition(".")
    quoted = f'[{table}."{name}.{rest[:60]}"]' if rest.isprintable() else "it in quotes"
    return Mistake(f"`{_join(key, rest)}` is not a setting (for a name with a dot, write {quoted})")


def _unknown(key: str, written: str, names: list[str]) -> Mistake:
    name = fold(written)
    elsewhere = [
        f"{table.name}.{name}"
        for table in msgspec.structs.fields(Config)
        if name in getattr(table.type, "__struct_fields__", ())
    ]
    hints = elsewhere or [_join(key, near) for near in get_close_matches(name[:60], names, n=1)]
    hint = f" (did you mean `{'` or `'.join(hints)}`?)" if hints else ""
    return Mistake(f"`{_join(key, written)}` is not a setting{hint}")


def _scalar(value: Any, kind: inspect.Type, key: str) -> Any:
    word = fold(value) if isinstance(value, str) else None
    match kind:
        case inspect.BoolType():
            if isinstance(value, bool) or word in ("true", "false"):
                return value is True or word == "true"
            raise _wrong(key, "true or false", value)
        case inspect.LiteralType():
            if word in kind.values:
                return word
            raise _wrong(key, " or ".join(f'"{each}"' for each in kind.values), value)
        case inspect.IntType() | inspect.FloatType():
            return _number(value, kind, key)
        case inspect.StrType(min_length=least, max_length=most):
            if isinstance(value, str) and (least or 0) <= len(value) <= (most or len(value)):
                return value
            size = f" of {least} to {most} characters" if most else ""
            raise _wrong(key, f"text{size} in quotes", value)
    raise TypeError(f"The schema gives `{key}` a type that cannot be read.")


def _number(value: Any, kind: _Number, key: str) -> int | float:
    whole = isinstance(kind, inspect.IntType)
    number = forms.number(value)
    if number is not None and _in_range(number, kind) and not (whole and number % 1):
        return int(number) if whole else float(number)
    limits = {"at least": kind.ge, "above": kind.gt, "at most": kind.le, "below": kind.lt}
    bounds = " and ".join(f"{word} {limit}" for word, limit in limits.items() if limit is not None)
    raise _wrong(key, f"a {'whole ' * whole}number that is {bounds}", value)


def _in_range(number: float, kind: _Number) -> bool:
    return (
        (kind.ge is None or number >= kind.ge)
        and (kind.gt is None or number > kind.gt)
        and (kind.le is None or number <= kind.le)
        and (kind.lt is None or number < kind.lt)
    )
