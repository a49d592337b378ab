"""Mappings that remember what changed, so that a journal record holds only that."""

from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import msgspec

K = TypeVar("K")
V = TypeVar("V")

Rows = list[tuple[Any, Any]]


class Table(Generic[K, V]):
    """A row that is taken with `get` or `[]` counts as changed. `rows` is for reading only."""

    def __init__(self, key_type: type[K], value_type: type[V]) -> None:
        self._key_type = key_type
        self._value_type = value_type
        self._rows: dict[K, V] = {}
        self._changed: dict[K, None] = {}
        self.rows: Mapping[K, V] = self._rows

    def get(self, key: K) -> V | None:
        return self[key] if key in self._rows else None

    def __getitem__(self, key: K) -> V:
        self._changed[key] = None
        return self._rows[key]

    def __setitem__(self, key: K, value: V) -> None:
        self._changed[key] = None
        self._rows[key] = value

    def pop(self, key: K) -> V:
        self._changed[key] = None
        return self._rows.pop(key)

    def take_changes(self) -> Rows:
        """The rows changed since the last call. One that was removed has the value None."""
        changes = [(key, self._rows.get(key)) for key in self._changed]
        self._changed.clear()
        return changes

    def all_rows(self) -> Rows:
        return list(self._rows.items())

    def restore(self, rows: Rows) -> None:
        for stored_key, value in rows:
            key = msgspec.convert(stored_key, self._key_type)
            if value is None:
                self._rows.pop(key, None)
            else:
                self._rows[key] = msgspec.convert(value, self._value_type, str_keys=True)


Tables = dict[str, Table[Any, Any]]  # by the names under which they are stored
