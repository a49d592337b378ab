"""A file of commands, as JSON Lines or as a table."""

import unicodedata
from collections.abc import Iterator
from typing import Any, Final

from arca.formats.text.keywords import (
    DATES,
    KEYWORD_LISTS,
    KEYWORDS,
    is_shortened,
    keyword,
    respell_time,
)
from arca.formats.text.moments import read_date
from arca.formats.text.source import FilePath, Source
from arca.formats.text.symbology import usual_symbol
from arca.formats.text.text import NOT_UNICODE, Lines, is_undecoded
from arca.protocol.errors import CommandError
from arca.protocol.parsing import FIELDS, MAX_SYMBOL_LENGTH, decode_line
from arca.protocol.values import Fields

Line = tuple[int, Fields | CommandError]

_KEYS: Final = frozenset(("type", "time", *[key for keys in FIELDS.values() for key in keys]))
_KEYWORDS_AND_DATES: Final = KEYWORDS | DATES
_MOST_SYMBOLS: Final = 200_000
_NO_HEADER: Final = (
    "This is not JSON, and no line above it is a CSV header such as symbol,id,side,qty,price."
)


def read_commands(path: FilePath) -> Iterator[Line]:
    """Each command's line number, with its fields or what is wrong with it. "-" is standard input.

    Nothing is read ahead, so whoever writes to a pipe may wait for each line's answer.
    """
    source = Source(path)
    try:
        spellings: dict[str, str] = {}
        for line in _commands(Lines(source)):
            fields = line[1]
            if isinstance(fields, dict) and isinstance(symbol := fields.get("symbol"), str):
                fields["symbol"] = spellings.get(symbol) or _first_spelling(symbol, spellings)
            yield line
    finally:
        source.close()


def _first_spelling(symbol: str, spellings: dict[str, str]) -> str:
    """JSON can name whatever an exchange lists, so a symbol keeps the file's first spelling."""
    name = symbol.strip() or symbol
    if len(spellings) < _MOST_SYMBOLS and len(symbol) <= MAX_SYMBOL_LENGTH:
        usual = usual_symbol(name)
        if usual != name.upper() or name.isupper():  # letter case alone still tells two apart
            name = spellings.setdefault(usual, name)
        spellings[symbol] = name
    return name


def _commands(lines: Lines) -> Iterator[Line]:
    """Reads lines in the form that the first object or header shows. Above a header is a title."""
    above: list[Line] = []
    while (line := _take(lines)) is not None:
        if isinstance(line, CommandError):
            above.append((lines.number, line))
        elif line.lstrip().startswith("{"):
            lines.put_back()
            break
        elif line.lstrip().startswith("["):
            above.append((lines.number, _json_command(line)))
        elif line.strip():
            from arca.formats.text.order_table import order_table

            table = order_table(line, lines)
            if table is not None:
                yield from table.commands()
                return
            above.append((lines.number, CommandError(_NO_HEADER)))
        if not lines.has_ready():
            yield from above
            above.clear()
    yield from above
    while (line := _take(lines)) is not None:
        if not isinstance(line, str):
            yield lines.number, line
        elif line and not line.isspace():
            yield lines.number, _json_command(line)


def _take(lines: Lines) -> str | CommandError | None:
    try:
        return lines.take()
    except CommandError as error:
        return error


def _json_command(line: str) -> Fields | CommandError:
    try:
        if not line.isascii():
            if is_undecoded(line):
                raise CommandError(f"This line {NOT_UNICODE}.")
            line = line.lstrip("\ufeff")
        fields = decode_line(line)
        for key, value in fields.items():
            if not _is_plain(key, value):
                return _respelled(fields)
        if isinstance(fields.get("time"), str):
            fields["time"] = respell_time(fields["time"])
        return fields
    except CommandError as error:
        return error


def _is_plain(key: str, value: object) -> bool:
    """Whether the field is spelt as the protocol spells it, so that it needs no more work."""
    if key not in _KEYS:
        return False
    if not isinstance(value, str):
        return isinstance(value, int) or (isinstance(value, float) and key == "price")
    if key not in _KEYWORDS_AND_DATES:
        return value.isascii()
    return (
        key not in DATES
        and len(value) > 2
        and value.isascii()
        and value.isalpha()
        and value.islower()
        and not is_shortened(value)
    )


def _respelled(given: Fields) -> Fields:
    fields: Fields = {}
    for key, value in given.items():
        name = key.strip().lower()
        if name in fields:
            raise CommandError(f'"{name[:40]}" is given twice.')
        # A table that was saved as JSON has every column in every line, null where it is empty.
        if value is not None or name not in _KEYS:
            fields[name] = _respelled_value(name, value)
    return fields


def _respelled_value(name: str, value: Any) -> Any:
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return int(value)
    if isinstance(value, list) and name in KEYWORD_LISTS:
        return [keyword(name, each) if isinstance(each, str) else each for each in value]
    if not isinstance(value, str):
        return value
    if name in _KEYWORDS_AND_DATES:
        return _date(name, value) if name in DATES else keyword(name, value)
    if name in ("luld", "away_fills"):
        return keyword(name, value)
    return respell_time(value) if name == "time" else unicodedata.normalize("NFC", value)


def _date(name: str, text: str) -> str:
    """The date in ISO 8601. Text that is no date is left for the engine to reject."""
    try:
        return read_date(text, name).isoformat()
    except CommandError:
        return text
