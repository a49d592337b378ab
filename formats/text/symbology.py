"""One spelling for a symbol with a suffix, which each publisher writes in its own way."""

import re
import unicodedata
from functools import lru_cache
from typing import Final

# NYSE's words for a preferred share, a warrant, a right and a unit; then for when issued, when
# distributed, called and convertible. Each with Nasdaq's mark.
_ISSUES: Final = {"PR": "-", "WS": "+", "RT": "^", "U": "="}
_STATES: Final = {"WI": "#", "WD": "$", "CL": "*", "CV": "%"}
_SUFFIXED: Final = r"([A-Z]{1,6})[ ./](?:(PR|WS|RT|U)[ ./]?)?([A-Z])??(?:[ ./]?(WI|WD|CL|CV))?"
_LOWER_CASE: Final = {"p": " PR", "r": " RT", "w": " WI"}  # the consolidated tape's


@lru_cache(maxsize=1 << 12)
def usual_symbol(text: str) -> str:
    """The symbol in capitals, spelt as Nasdaq spells it: `BRK B` is BRK.B, and `ABRpD` is ABR-D.

    What has no suffix that we know stays as it is, and so does a hyphen.
    """
    name = " ".join(unicodedata.normalize("NFKC", text).split())
    if re.fullmatch(r"[A-Z.]+(p[A-Z.]*|r)?w?", name) and not name.istitle():
        name = "".join(_LOWER_CASE.get(letter, letter) for letter in name)
    name = re.sub(r"^([A-Z]+)\$([A-Z])$", r"\1-\2", name.upper().rstrip("."))
    match = re.fullmatch(_SUFFIXED, name)
    if match is None:
        return name
    root, issue, series, state = match.groups("")
    return root + _ISSUES.get(issue, "." if series else "") + series + _STATES.get(state, "")


def nyse_symbol(symbol: str) -> str:
    """The other way: BRK.B is `BRK B`, and ABR-D is `ABR PRD`."""
    match = re.fullmatch(r"([A-Z]{1,6})(?:([-+^=.])([A-Z])?)?([#$*%])?", symbol)
    if match is None:
        return symbol.replace(".", " ")
    root, issue, series, state = match.groups("")
    words = {mark: word for word, mark in (_ISSUES | _STATES).items()}
    return f"{root} {words.get(issue, '')}{series}{words.get(state, '')}".rstrip()
