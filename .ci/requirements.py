"""Prints what the package and one extra need, so that they can be installed without building it."""

import argparse
import re
import tomllib
from pathlib import Path

PYPROJECT = tomllib.loads(Path("pyproject.toml").read_text())
PROJECT = PYPROJECT["project"]


def needs(extra: str) -> list[str]:
    found = []
    for requirement in PROJECT["optional-dependencies"][extra]:
        own_extras = re.fullmatch(r"arca\[(.*)\]", requirement)
        if own_extras is None:
            found.append(requirement)
        else:
            found += [each for name in own_extras[1].split(",") for each in needs(name)]
    return found


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("extra")
parser.add_argument("--build", action="store_true", help="also what a build needs")
parser.add_argument("--lowest", action="store_true", help="pin each to its lower bound")
arguments = parser.parse_args()
requirements = PROJECT["dependencies"] + needs(arguments.extra)
if arguments.build:
    requirements += PYPROJECT["build-system"]["requires"]
for requirement in requirements:
    print(re.sub(r"^([\w.-]+)>=", r"\1==", requirement) if arguments.lowest else requirement)
