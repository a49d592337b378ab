"""Databento's JSON encoding, an object a line, as the table that its CSV would be."""

from typing import Any

import orjson

from arca.formats.text.table import Table
from arca.formats.text.text import Lines
from arca.protocol.errors import CommandError


def fields_of(line: str) -> dict[str, Any]:
    """With those of the record's header, `hd`. It is empty for a line that is no object."""
    try:
        fields = orjson.loads(line)
    except orjson.JSONDecodeError:
        return {}
    if not isinstance(fields, dict):
        return {}
    header = fields.pop("hd", None)
    return fields | header if isinstance(header, dict) else fields


class JsonTable(Table):
    def __init__(self, lines: Lines, keys: list[str]) -> None:
        super().__init__(lines, ",", keys)
        self._objects = lines

    def next_row(self) -> list[str] | None:
        while True:
            self.line = self._objects.number + 1
            line = self._objects.take()
            if line is None:
                return None
            if line.strip():
                break
        fields = fields_of(line)
        if not fields:
            raise CommandError("This is no JSON object, or it is cut short.")
        for key in self.header:
            if key not in fields:
                raise CommandError(f'This record has no "{key}": replay needs only mbo records.')
        return self._cells(fields)

    def nearby_rows(self) -> list[list[str]]:
        return [self._cells(fields_of(line)) for line in self._objects.nearby()]

    def _cells(self, fields: dict[str, Any]) -> list[str]:
        values = [fields.get(key) for key in self.header]
        return ["" if value is None else str(value) for value in values]
