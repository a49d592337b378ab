"""The file that `arca init` writes: every setting, described, with a "#" before its default."""

from collections.abc import Iterator, Mapping
from typing import Any

from msgspec import inspect, json

from arca.services.config.schema import CONFIG_VERSION, described_schema

_HEAD = f"""\
# An Arca exchange. To change a setting, take away the "#" before it, and restart the exchange.
# The values shown are the defaults, unless marked as examples. Flags of `arca up` override them.
# Paths start from the folder of this file.

version = {CONFIG_VERSION}
"""


def config_template(chosen: Mapping[str, object] | None = None) -> str:
    """The file's text. Values in `chosen`, by keys such as "network.port", get no "#"."""
    lines = [_HEAD]
    for table in described_schema().fields:
        match table.type:
            case inspect.StructType(fields=fields):
                lines += ["", f"[{table.name}]", *_settings(table.name, fields, chosen or {})]
            case inspect.Metadata(type=inspect.DictType(value_type=inspect.StructType() as each)):
                about, name = _about(table)
                lines += ["", f"# {about}, for example. Each has a table of its own."]
                lines += [f"#[{table.name}.{name}]", *_settings("", each.fields, {})]
    return "\n".join(lines)


def _about(field: inspect.Field) -> tuple[str, Any]:
    """A setting's description, and its example if it has one."""
    notes = getattr(field.type, "extra_json_schema", None) or {}
    return notes["description"], notes.get("examples", [None])[0]


def _settings(
    table: str, fields: tuple[inspect.Field, ...], chosen: Mapping[str, object]
) -> Iterator[str]:
    for field in fields:
        about, example = _about(field)
        value = chosen.get(f"{table}.{field.name}")
        is_example = bool(table) and value is None and example is not None
        yield f"# {about}.{' For example:' * is_example}"
        if value is None:
            yield f"#{field.name} = {_toml(field.default if example is None else example)}\n"
        else:
            yield f"{field.name} = {_toml(value)}\n"


def _toml(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, int) and value >= 100_000:
        return f"{value:_}"
    return json.encode(value).decode()
