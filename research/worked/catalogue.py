"""Reads the worked examples that are installed with the package."""

from importlib.resources import files
from typing import Any

import msgspec

from arca.protocol.errors import ArcaError

SYMBOL = "XYZ"


class Step(msgspec.Struct, forbid_unknown_fields=True):
    say: str
    send: list[dict[str, Any]]

    def commands(self) -> list[dict[str, Any]]:
        return [
            sent if sent["type"] == "clock" else sent | {"symbol": SYMBOL} for sent in self.send
        ]


class Example(msgspec.Struct, forbid_unknown_fields=True):
    """A filing's worked example. `outcome` is what it says must happen; open details are ours."""

    title: str
    filing: str
    place: str
    outcome: str
    steps: list[Step]


def all_examples() -> dict[str, Example]:
    sources = sorted(files(__package__).iterdir(), key=lambda source: source.name)
    return {
        source.name.removesuffix(".toml"): msgspec.toml.decode(source.read_bytes(), type=Example)
        for source in sources
        if source.name.endswith(".toml")
    }


def find_example(name: str) -> Example:
    examples = all_examples()
    if name not in examples:
        raise ArcaError(f"There is no example {name!r}; there are {', '.join(examples)}.")
    return examples[name]
