"""Prints what an extra needs, so that it can be installed while the package is still compiling."""

import re
import sys
import tomllib
from pathlib import Path

PROJECT = tomllib.loads(Path("pyproject.toml").read_text())["project"]


def needs(extra: str) -> list[str]:
    found = []
    for requirement in PROJECT["optional-dependencies"][extra]:
        own_extras = re.fullmatch(r"arca\[(.*)\]", requirement)
        if own_extras is None:
            found.append(requirement)
        else:
            found += [each for name in own_extras[1].split(",") for each in needs(name)]
    return found


print("\n".join(PROJECT["dependencies"] + needs(sys.argv[1])))
