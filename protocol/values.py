"""Reads one value of a command's JSON object. A value of the wrong form is a CommandError."""

from decimal import Decimal
from typing import Any, Final

from arca.protocol.errors import CommandError
from arca.protocol.prices import BAD_PRICE, parse_price

MAX_NAME_LENGTH: Final = 128
MAX_SHARES: Final = 1_000_000_000_000

Fields = dict[str, Any]


def wrong_value(key: str, value: object, wanted: str) -> CommandError:
    """The error for a field that is missing, or is not `wanted`."""
    if value is None:
        return CommandError(f'"{key}" is missing.')
    printable = isinstance(value, str | float | Decimal) or (
        isinstance(value, int) and abs(value) < 10**30
    )
    found = repr(value)[:40] if printable else f"a {type(value).__name__}"
    return CommandError(f'"{key}" must be {wanted}, not {found}.')


def read_text(fields: Fields, key: str, default: str | None = None) -> str:
    value = fields.get(key)
    if isinstance(value, str):
        if 0 < len(value) <= MAX_NAME_LENGTH:
            return value
        raise CommandError(f'"{key}" must have from 1 to {MAX_NAME_LENGTH} characters.')
    if value is None and default is not None:
        return default
    raise wrong_value(key, value, "a string")


def optional_text(fields: Fields, key: str) -> str | None:
    return None if fields.get(key) is None else read_text(fields, key)


def _integer(fields: Fields, key: str) -> int:
    value = fields.get(key)
    if isinstance(value, int) and not isinstance(value, bool):
        return value
    if not isinstance(value, bool) and hasattr(value, "__index__"):  # NumPy's integers
        return int(fields[key])
    raise wrong_value(key, value, "a whole number")


def read_size(fields: Fields, key: str) -> int:
    """A size for the engine to judge, kept within what every encoder can write."""
    return max(-MAX_SHARES, min(_integer(fields, key), MAX_SHARES))


def optional_size(fields: Fields, key: str) -> int | None:
    return None if fields.get(key) is None else read_size(fields, key)


def read_count(fields: Fields, key: str, least: int, most: int = MAX_SHARES) -> int:
    value = _integer(fields, key)
    if not least <= value <= most:
        raise wrong_value(key, value, f"from {least} to {most}")
    return value


def optional_count(fields: Fields, key: str, least: int, most: int) -> int | None:
    return None if fields.get(key) is None else read_count(fields, key, least, most)


def read_flag(fields: Fields, key: str) -> bool:
    value = fields.get(key)
    if value is None or isinstance(value, bool):
        return value is True
    raise wrong_value(key, value, "true or false")


def optional_amount(fields: Fields, key: str) -> int | None:
    """Dollars for the engine to judge: None when left out, BAD_PRICE when unreadable."""
    value = fields.get(key)
    if isinstance(value, str):
        return parse_price(value)
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal):
        raise wrong_value(key, value, 'a price such as "10.05"')
    return BAD_PRICE if isinstance(value, int) and abs(value) > 10**9 else parse_price(str(value))
