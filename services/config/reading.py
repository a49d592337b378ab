"""Reading the file, as people save it."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any, Final

from arca.formats.text.text import read_text
from arca.protocol.errors import ArcaError
from arca.services.config.forms import DECIMAL_COMMA
from arca.services.config.schema import CONFIG_VERSION, Config
from arca.services.config.values import Mistake, convert_config, fold

CONFIG_NAME: Final = "arca.toml"

_PLACE = re.compile(r" \(at (?:line ([0-9]+), column [0-9]+|end of document)\)")
_SETTING = re.compile(r"\s*([\w.-]+)\s*=")
# Text copied from a page may have no-break spaces.
_QUOTED_OR_SPACE = re.compile(r"""("(?:[^"\\]|\\.)*"|'[^']*')|[^\S \t]""")
_MAX_MENDED_LINES = 200

# Values that are not TOML as they stand, but have one meaning once they are in quotes.
_UNQUOTED = re.compile(
    r"(\s*[\w.-]+\s*=\s*)"
    rf"(true|false|{DECIMAL_COMMA}|[0-9]{{1,2}}:[0-9:]+(?: ?[ap]m)?)"
    r"(\s*(?:#.*)?)",
    re.IGNORECASE,
)


def load_config(directory: Path, file: Path | None = None) -> Config:
    """Reads `file`, or else the directory's own file, or else gives the defaults."""
    path = file or directory / CONFIG_NAME
    if file is None and not os.path.lexists(path):
        return Config()
    return parse_config(read_text(path), str(path), path.parent)


def is_set(path: Path, table: str, key: str) -> bool:
    """Whether a sound file gives that setting, be it only its default."""
    tables = _parse_toml(read_text(path), str(path)) if path.exists() else {}
    return any(fold(name) == table and key in map(fold, keys) for name, keys in tables.items())


def parse_config(text: str, name: str = CONFIG_NAME, base: Path = Path()) -> Config:
    """Reads TOML text, which messages call `name`. Relative paths start at `base`."""
    tables = _parse_toml(text, name)
    version = tables.get("version")
    if isinstance(version, int) and CONFIG_VERSION < version < 10**9:
        raise ArcaError(f"{name} has `version` {version}, which needs a newer release of Arca.")
    try:
        config = convert_config(tables, base)
    except Mistake as mistake:
        raise ArcaError(f"{name}: {mistake}.") from None
    if config.version > CONFIG_VERSION:
        raise ArcaError(f"{name}: `version` must be {CONFIG_VERSION} for this release of Arca.")
    return config


def _without_title(lines: list[str]) -> list[str]:
    """Prose above the first setting or table can set nothing. A file of nothing else is refused."""
    for number, line in enumerate(lines):
        if _SETTING.match(line) or line.lstrip().startswith("["):
            return [""] * number + lines[number:]
        if "=" in line.partition("#")[0]:
            break
    return lines


def _parse_toml(text: str, name: str) -> dict[str, Any]:
    lines = _without_title(re.split(r"\r\n?|\n", text))
    mended = 0
    while True:
        try:
            return tomllib.loads("\n".join(lines))
        except tomllib.TOMLDecodeError as error:
            place = _PLACE.search(str(error))
            number = int(place[1]) if place and place[1] else len(lines)
            better = _mend(lines[number - 1])
            if better == lines[number - 1] or mended == _MAX_MENDED_LINES:
                cause = _cause(lines[number - 1], _PLACE.sub("", str(error)))
                raise ArcaError(f"{name}, line {number}: {cause}.") from None
            lines[number - 1] = better
            mended += 1
        except (ValueError, RecursionError):
            raise ArcaError(f"{name} has a value that is too long or too deeply nested.") from None


def _mend(line: str) -> str:
    if unquoted := _UNQUOTED.fullmatch(line):
        return unquoted.expand(r'\1"\2"\3')
    return _QUOTED_OR_SPACE.sub(lambda found: found[1] or " ", line)


def _cause(line: str, complaint: str) -> str:
    """Says what is wrong with a line. It never quotes the line, which may hold a password."""
    setting = _SETTING.match(line)
    subject = f"the value of `{setting[1][:60]}`" if setting else "this"
    if re.search("[\u2018\u2019\u201c\u201d\u201e]", line):
        complaint = 'it has curly quotes in place of "'
    elif "\\" in line:
        complaint = "text with backslashes goes in 'single quotes'"
    elif re.search(r"=\s*[0-9]+,[0-9]", line):
        complaint = "write 1000 for a thousand, 1.5 for a fraction and [1, 5] for a list"
    elif complaint == "Invalid value":
        complaint = 'text goes in "quotes"'
    elif complaint == "Cannot overwrite a value":
        complaint = "it is given twice"
    return f"{subject} is not valid TOML ({complaint[0].lower()}{complaint[1:120]})"
