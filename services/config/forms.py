"""Settings whose text has a form. Each function gives the usual spelling, or says what it wants."""

import math
import os
import re
from contextlib import suppress
from datetime import date, datetime, time
from ipaddress import ip_address
from pathlib import Path

from arca.protocol.commands import OUR_VENUE
from arca.protocol.errors import CommandError
from arca.protocol.parsing import MAX_SYMBOL_LENGTH, check_symbol
from arca.protocol.prices import parse_price, price_text
from arca.protocol.times import parse_time, time_of_day
from arca.protocol.values import MAX_NAME_LENGTH
from arca.services.config.passwords import is_damaged_hash

# A comma before exactly three digits may as well separate thousands.
DECIMAL_COMMA = r"[-+]?(?:0,[0-9]{1,20}|[0-9]{1,20},(?:[0-9]{1,2}|[0-9]{4,20}))"

_NUMBER = re.compile(r"[-+]?[0-9]{1,20}(\.[0-9]{1,20})?")
_HOST_NAME = re.compile(r"\*|(?=.*[a-z])[a-z0-9_][a-z0-9_.-]{0,252}")
_TWELVE_HOURS = re.compile(r"(1[0-2]|0?[1-9])(:[0-9:.]+)? ?([ap])\.?m\.?", re.IGNORECASE)
_DATED = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})[Tt ] *(.+)")


class Wanted(Exception):
    """A setting has the wrong form. The text ends the sentence "It must be …"."""


def _text(value: object) -> str:
    return value.strip() if isinstance(value, str) else ""


def _with_point(text: str) -> str:
    return text.replace(",", ".") if re.fullmatch(DECIMAL_COMMA, text) else text


def number(value: object) -> int | float | None:
    if isinstance(value, str):
        match = _NUMBER.fullmatch(_with_point(value.strip()))
        return None if match is None else float(match[0]) if match[1] else int(match[0])
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    plain = isinstance(value, int) and not isinstance(value, bool)
    return value if isinstance(value, int) and plain and abs(value) < 10**30 else None


def price(value: object) -> str:
    text = _with_point(_text(value).removeprefix("$")) or str(number(value))
    if parse_price(text) <= 0:
        raise Wanted('a price above zero such as "1234.50"')
    return price_text(parse_price(text))


def host(value: object) -> str:
    text = _text(value).lower()
    try:
        return str(ip_address(text.strip("[]")))
    except ValueError:
        if _HOST_NAME.fullmatch(text) is None:
            raise Wanted('a host\'s name or address such as "127.0.0.1", with no port') from None
        return text


def destination(value: object) -> str:
    """Where datagrams go. NYSE's feed is IPv4."""
    match = re.fullmatch(r"([^:*]+):([0-9]{1,5})", _text(value))
    if match and 0 < int(match[2]) < 1 << 16:
        with suppress(Wanted):
            return f"{host(match[1])}:{int(match[2])}"
    raise Wanted('an IPv4 host and a port such as "127.0.0.1:11000"')


def file(value: object, base: Path) -> str:
    if not _text(value) or not _text(value).isprintable():
        raise Wanted("a file's path (in 'single quotes' if it has backslashes)")
    return os.path.abspath(base / os.path.expanduser(_text(value)))


def symbol(value: object) -> str:
    try:
        return check_symbol(_text(value))
    except CommandError:
        raise Wanted(f'a symbol of 1 to {MAX_SYMBOL_LENGTH} characters other than "|"') from None


def venue(value: object) -> str:
    if not 0 < len(_text(value)) <= MAX_NAME_LENGTH or _text(value).lower() == OUR_VENUE:
        raise Wanted(f'the name of a venue other than "{OUR_VENUE}"')
    return _text(value)


def password(value: object) -> str:
    if not isinstance(value, str) or not value or is_damaged_hash(value):
        raise Wanted("a password in quotes, or the whole of a hash from `arca keys password`")
    return value


def _on_24_hours(text: str) -> str:
    match = _TWELVE_HOURS.fullmatch(text)
    if match is not None:
        hour = int(match[1]) % 12 + (12 if match[3] in "pP" else 0)
        text = f"{hour}{match[2] or ':00'}"
    return f"0{text}" if text[1:2] == ":" else text


def clock_time(value: object) -> str:
    text = _on_24_hours(value.isoformat() if isinstance(value, time) else _text(value))
    if time_of_day(text) is None:
        raise Wanted('a time of day such as "09:30"')
    return text.removesuffix(":00") if len(text) == len("09:30:00") else text


def moment(value: object) -> str:
    """A time of day, with or without a date. Only year-first dates are never ambiguous."""
    text = value.isoformat() if isinstance(value, datetime) else _text(value)
    dated = _DATED.fullmatch(text)
    try:
        if dated is None:
            return clock_time(value)
        day = date(int(dated[1]), int(dated[2]), int(dated[3]))
        stamp = f"{day}T{_on_24_hours(dated[4])}"
        parse_time(stamp, 0)
    except (Wanted, ValueError):
        raise Wanted('a time such as "10:00" or "2016-09-01 10:00"') from None
    return stamp.removesuffix(":00") if len(stamp) == len("2016-09-01T10:00:00") else stamp
