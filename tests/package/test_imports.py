"""The engine imports nothing that could make two runs differ. `make lint` holds the levels."""

import ast

from support.shared import ROOT

PURE = {
    *("__future__", "abc", "bisect", "collections", "dataclasses", "enum", "functools", "heapq"),
    *("itertools", "math", "operator", "typing", "mypy_extensions", "sortedcontainers"),
}


def imports_of(folder):
    """Each (file, dotted name), also from inside functions."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                assert not getattr(node, "level", 0), f"{path} has a relative import"
                stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield str(path.relative_to(ROOT)), stem + alias.name


def test_the_engine_has_no_clock_file_socket_thread_or_randomness():
    names = [(path, name) for path, name in imports_of("engine") if name != "datetime.date"]
    outside = {(path, name.split(".")[0]) for path, name in names}
    assert {(path, name) for path, name in outside if name not in {"arca", *PURE}} == set()


def test_each_pattern_of_the_modules_to_compile_matches_one():
    lines = [
        line.split("#")[0].strip() for line in (ROOT / "compiled.txt").read_text().splitlines()
    ]
    assert [line for line in filter(None, lines) if not any(ROOT.glob(line))] == []
