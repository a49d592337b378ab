"""Copies a strategy's own state for a fork, and watches what cannot be copied.

`copy.deepcopy` shares a function, and with it the variables that it closes over and the globals
that it names, which is where most strategies keep their state. A pickler can be told how to make a
function again, so the copy goes through one. Classes and modules stay shared.
"""

import dis
import io
import itertools
import pickle
import sys
import sysconfig
import threading
from ast import literal_eval
from collections.abc import Iterable, Iterator
from contextlib import suppress
from copy import deepcopy
from enum import Enum
from functools import cached_property
from hashlib import sha256
from types import BuiltinFunctionType, CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, Final

from arca.protocol.errors import ArcaError
from arca.protocol.events import Event

_PLAIN: Final = frozenset((int, str, float, bool, bytes, type(None), list, dict, tuple, set))
_LOCKS: Final = (type(threading.Lock()), type(threading.RLock()))
_STATELESS: Final = (type, ModuleType, CodeType, Event, *_LOCKS)
_INSTALLED: Final = tuple(sysconfig.get_path(name) for name in ("purelib", "platlib"))
_OF_A_FUNCTION: Final = ("__defaults__", "__kwdefaults__", "__dict__", "__qualname__")
_FAILURES: Final = (TypeError, AttributeError, ValueError, RecursionError, pickle.PickleError)


class _AsItIs:
    def __init__(self, value: object) -> None:
        self.value = value


class _Pickler(pickle.Pickler):
    """Writes what has state. All else goes in `kept`, and is named by its place there.

    `twins` gives, by id, the fork's object for one of the replay's. Instances of `others` belong
    to other replays. `homes` are the modules that count as yours even if they are installed.
    """

    def __init__(self, twins: dict[int, Any], others: tuple[type, ...], homes: set[str]) -> None:
        self.file = io.BytesIO()
        super().__init__(self.file, pickle.HIGHEST_PROTOCOL)
        self.kept: list[object] = []
        self.shared: dict[str, object] = {}  # by its name in a warning
        self.has_files = False
        self._twins, self._others, self._homes = twins, others, homes
        self._copies = dict(twins)
        self._globals: dict[int, dict[str, Any]] = {}

    def persistent_id(self, obj: Any) -> int | None:
        if type(obj) in _PLAIN:
            return None
        if isinstance(obj, _AsItIs):
            return self._keep(obj.value)
        if id(obj) in self._twins:
            return self._twin(obj)
        if isinstance(obj, (*_STATELESS, *self._others, io.IOBase)) or self._is_bare(obj):
            self._note_shared(obj)
            return self._keep(obj)
        return self._own_copy(obj) if hasattr(type(obj), "__deepcopy__") else None

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, FunctionType):
            return self._function(obj)
        if isinstance(obj, MethodType):
            return MethodType, (_AsItIs(obj.__func__), obj.__self__)
        if isinstance(obj, CellType):
            with suppress(ValueError):  # it is empty
                return CellType, (), [obj.cell_contents], None, None, _fill_cell
            return CellType, ()
        if isinstance(obj, itertools.count):  # which Python 3.14 does not pickle
            return itertools.count, tuple(literal_eval(f"[{repr(obj)[6:-1]}]"))
        return NotImplemented

    def _keep(self, obj: object) -> int:
        self.kept.append(obj)
        return len(self.kept) - 1

    def _twin(self, obj: object) -> int:
        return self._keep(self._twins[id(obj)])

    def _own_copy(self, obj: object) -> int | None:
        return self._keep(deepcopy(obj, self._copies))

    def _is_yours(self, namespace: dict[str, Any]) -> bool:
        name, path = str(namespace.get("__name__")), str(namespace.get("__file__"))
        package = name.partition(".")[0]
        if package == "arca" or package in sys.stdlib_module_names:
            return False
        return package in self._homes or not (path.startswith(_INSTALLED) or "-packages" in path)

    def _is_bare(self, obj: object) -> bool:
        """A library's function with no variables of its own."""
        if isinstance(obj, BuiltinFunctionType):
            return obj.__self__ is None or isinstance(obj.__self__, ModuleType)
        if not isinstance(obj, FunctionType) or self._is_yours(obj.__globals__):
            return False
        wraps_yours = self._is_yours(_namespace(obj.__module__))
        return not (obj.__closure__ and (wraps_yours or "<locals>" in obj.__qualname__))

    def _note_shared(self, obj: object) -> None:
        if isinstance(obj, type) and not issubclass(obj, Enum):
            for base in obj.__mro__:
                # A class made by `exec` is said to be built in, but can be changed.
                made = base.__module__ == "builtins" and base.__flags__ & (1 << 9)
                if made or self._is_yours(_namespace(base.__module__)):
                    self.shared[f"the class {base.__name__}"] = base
        elif isinstance(obj, ModuleType):
            if obj.__name__ == "random" or self._is_yours(vars(obj)):
                self.shared[f"the module {obj.__name__}"] = obj
        elif isinstance(obj, io.IOBase):
            self.has_files = self.has_files or not (obj.closed or obj in (sys.stdout, sys.stderr))

    def _function(self, function: FunctionType) -> tuple[object, ...]:
        namespace, named = function.__globals__, {}
        if self._is_yours(namespace):
            names = dict.fromkeys(_global_names(function.__code__))
            named = {name: namespace[name] for name in names if name in namespace}
            numpy = sys.modules.get("numpy") if "random" in function.__code__.co_names else None
            if numpy is not None and any(value is numpy for value in named.values()):
                self.shared["the module numpy.random"] = numpy.random
            if id(namespace) not in self._globals:
                self._globals[id(namespace)] = dict(namespace)
            namespace = self._globals[id(namespace)]
        parts = (function.__code__, _AsItIs(namespace), function.__name__, None)
        state = (named, [getattr(function, name) for name in _OF_A_FUNCTION])
        return FunctionType, (*parts, function.__closure__), state, None, None, _fill_function


def _namespace(module: str | None) -> dict[str, Any]:
    return vars(sys.modules[module]) if module in sys.modules else {"__name__": module}


def _global_names(code: CodeType) -> Iterator[str]:
    for instruction in dis.get_instructions(code):
        if instruction.opname.endswith("_GLOBAL") or instruction.opname == "LOAD_NAME":
            yield instruction.argval
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def _fill_cell(cell: CellType, contents: list[object]) -> None:
    cell.cell_contents = contents[0]


def _fill_function(function: FunctionType, state: tuple[dict[str, Any], list[object]]) -> None:
    function.__globals__.update(state[0])
    for name, value in zip(_OF_A_FUNCTION, state[1], strict=True):
        setattr(function, name, value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickler: _Pickler) -> None:
        super().__init__(io.BytesIO(pickler.file.getvalue()))
        self._kept = pickler.kept

    def persistent_load(self, place: int) -> object:
        return self._kept[place]


class _Fingerprinter(_Pickler):
    """Writes the same bytes for as long as the state is the same."""

    def _keep(self, obj: object) -> int:
        return 0 if isinstance(obj, dict) else id(obj)  # the globals are copied each time

    def _twin(self, obj: object) -> int:
        raise TypeError("The fork's trader cannot be put in its place.")

    def _own_copy(self, obj: object) -> None:
        return None


def _contents(shared: Any) -> object:
    """A class's or a module's variables and functions."""
    if isinstance(shared, ModuleType) and shared.__name__ in ("random", "numpy.random"):
        return repr(shared.getstate() if shared.__name__ == "random" else shared.get_state()[1:3])
    contents = []
    for name, value in vars(shared).items():
        if isinstance(value, classmethod | staticmethod):
            value = value.__func__
        elif isinstance(value, property):
            value = (value.fget, value.fset)
        elif isinstance(value, cached_property):
            value = value.func
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_")):
            contents.append(value)
    return contents


class SharedState:
    """What the branches of a replay have in common, as it was when they parted."""

    def __init__(self, others: tuple[type, ...]) -> None:
        self._others = others
        self._homes: set[str] = set()
        self._watched: dict[str, tuple[object, bytes | None]] = {}
        self._told: set[str] = set()

    def branch(self) -> "SharedState":
        other = SharedState(self._others)
        other._homes, other._watched = set(self._homes), dict(self._watched)
        other._told = set(self._told)
        return other

    def copy(self, things: list[Any], twins: dict[int, Any]) -> tuple[list[Any], bool]:
        """Copies your functions and objects as one, and says whether they hold an open file."""
        self._homes.update(_homes(things))
        pickler = _Pickler(twins, self._others, self._homes)
        try:
            pickler.dump(things)
            copies = _Unpickler(pickler).load()
        except _FAILURES as error:
            raise ArcaError(
                f"A fork needs its own copy of the strategy's state, and there is none to be had "
                f"({error}): keep that thing out of it, or give its owner a __deepcopy__."
            ) from error
        found = pickler.shared
        while found:
            name, shared = found.popitem()
            if name not in self._watched:
                self._watched[name] = shared, self._fingerprint(shared, twins, found)
        return copies, pickler.has_files

    def changed(self) -> list[str]:
        """What has changed since, or cannot be told not to have. Each is named only once."""
        names = [
            name
            for name, (shared, was) in self._watched.items()
            if name not in self._told and (was is None or was != self._fingerprint(shared, {}, {}))
        ]
        self._told.update(names)
        return names

    def _fingerprint(
        self, shared: object, twins: dict[int, Any], found: dict[str, object]
    ) -> bytes | None:
        pickler = _Fingerprinter(twins, self._others, self._homes)
        try:
            pickler.dump(_contents(shared))
        except _FAILURES:
            return None
        found.update(pickler.shared)
        return sha256(pickler.file.getvalue()).digest()


def _homes(things: Iterable[Any]) -> Iterator[str]:
    """The packages that your strategy and timers come from."""
    for thing in filter(callable, things):
        function = getattr(thing, "func", thing)  # of a partial
        yield str(getattr(function, "__module__", None)).partition(".")[0]
