"""Numbers as spreadsheets write them, in any country."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import Final

from arca.protocol.errors import CommandError

POINT: Final = "."
COMMA: Final = ","

# Left uncompiled until they are needed, as `arca run` must start quickly.
_SPELLINGS: Final = {
    mark: (
        rf"[-+]?(?:[0-9]{{1,30}}|(?=[{mark}][0-9])"
        rf"|[1-9][0-9]{{0,2}}(?:[{group} '\u2019][0-9]{{3}}){{1,9}})"
        rf"(?:[{mark}][0-9]{{0,40}})?(?:[eE][-+]?[0-9]{{1,2}})?"
    )
    for mark, group in ((POINT, COMMA), (COMMA, POINT))
}
_LONGEST_IN_FULL: Final = 11  # a spreadsheet shortens a longer whole number to 1.23457E+11


def _tidy(cell: str) -> str:
    text = unicodedata.normalize("NFKC", cell).strip().replace("\u2212", "-")
    return text.removeprefix("$").removesuffix("$").strip()


def _read(text: str, mark: str) -> Decimal | None:
    if re.fullmatch(_SPELLINGS[mark], text) is None:
        return None
    whole, found, fraction = text.partition(mark)
    return Decimal(re.sub(r"[^-+0-9eE]", "", whole) + (POINT if found else "") + fraction)


def readings(cell: str) -> dict[str, Decimal]:
    """The number that the cell spells under each decimal mark that it allows."""
    text = _tidy(cell)
    both = {mark: _read(text, mark) for mark in (POINT, COMMA)}
    return {mark: value for mark, value in both.items() if value is not None}


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    marks: set[str] = set()
    for cell in cells:
        if POINT in cell or COMMA in cell:
            found = readings(cell)
            if len(found) == 1:
                marks.update(found)
    return marks


def whole_number(value: Decimal, cell: str, column: str) -> int:
    if value != value.to_integral_value():
        raise CommandError(f'"{column}" must be a whole number, not {quoted(cell)}.')
    digits = len(value.as_tuple().digits)
    if value.adjusted() >= max(_LONGEST_IN_FULL, digits):
        raise CommandError(
            f'"{column}" is {quoted(cell)}, which has lost its last digits, as a long number does '
            "in a spreadsheet."
        )
    return int(value)


def without_noise(value: Decimal) -> str:
    """An amount in plain spelling, without the last digits' noise that a float leaves."""
    rounded = f"{value:.6f}"
    noise = abs(value - Decimal(rounded))
    return rounded if 0 < noise <= abs(value).scaleb(-14) else f"{value:f}"


def quoted(cell: str) -> str:
    return repr(cell.strip()[:40])
