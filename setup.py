"""Installs each top-level folder under `arca`, and compiles the hot modules with mypyc.

ARCA_COMPILE=0 installs without compiling. An editable install is never compiled, as the compiled
modules would hide later edits.
"""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.build import build

FOLDERS = sorted(
    {path.parent.name for path in Path().glob("*/__init__.py")} - {"api", "benchmarks"}
)
PACKAGE_DIRS = {"arca": "api"} | {f"arca.{folder}": folder for folder in FOLDERS}
STAGE = Path("build/stage")
# pip also runs this file twice just to read the metadata.
BUILDING = not {"bdist_wheel", "build", "build_ext", "install"}.isdisjoint(sys.argv)
# Each is used if the compiler knows it. All the modules become one C file, so that calls between
# them are inlined, and with the first flag GCC still works on every core. Inlining more than -O2
# does makes the engine 8% faster and the build 70% longer.
SPEED_FLAGS = ["-flto=auto", "-fno-plt"]


def packages() -> list[str]:
    return [
        ".".join([name, *marker.parent.relative_to(folder).parts])
        for name, folder in PACKAGE_DIRS.items()
        for marker in sorted(Path(folder).rglob("__init__.py"))
    ]


def compiled_sources() -> list[str]:
    patterns = [line.split("#")[0].strip() for line in Path("compiled.txt").read_text().split("\n")]
    paths = {path for pattern in filter(None, patterns) for path in Path().glob(pattern)}
    return sorted(f"arca/{path.as_posix()}" for path in paths if path.name != "__init__.py")


def compiler_works(*flags: str) -> bool:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")
    command = [*compiler, *flags, "-I", sysconfig.get_path("include"), "probe.c"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "probe.c").write_text("#include <Python.h>\nint main(void) { return 0; }\n")
        try:
            return subprocess.run(command, cwd=folder, capture_output=True).returncode == 0
        except OSError:
            return False


def stage_sources() -> None:
    """mypyc names a module after its path, so it needs the folders laid out as they install."""
    shutil.rmtree(STAGE / "arca", ignore_errors=True)
    for name, folder in PACKAGE_DIRS.items():
        shutil.copytree(folder, STAGE / name.replace(".", "/"), dirs_exist_ok=True)
    (STAGE / "arca/__init__.py").write_text("")  # its imports reach packages absent from a build


def leave_imports_unoptimized(library: Extension) -> Path:
    """The code that imports each module runs once, and optimizing it would lengthen the build."""
    code = "".join(Path(source).read_text(errors="replace") for source in library.sources)
    declarations = re.findall(r"^(char CPyDef_\w+top_level__\(void\)) \{", code, re.MULTILINE)
    header = STAGE / "c/run_once.h"
    header.write_text("".join(f'__attribute__((optimize("O0"))) {d};\n' for d in declarations))
    return header


def free_acyclic_objects_at_once(library: Extension) -> None:
    """Mends mypyc's code for an `acyclic` class, which corrupts the heap when freed 50 deep.

    It defers the freeing with CPython's trashcan, which writes to a header that only the objects
    of the garbage collector have. So no long chain of such objects may be left to free itself.
    """

    def mended(function: re.Match[str]) -> str:
        if "PyObject_GC_UnTrack" in function[0]:
            return function[0]
        return re.sub(r" *CPy_TRASHCAN_(BEGIN|END)\(.*\n", "", function[0])

    for path in map(Path, library.sources):
        code = path.read_text("utf-8")
        new = re.sub(r"^\w+_dealloc\(.*?^\}", mended, code, flags=re.MULTILINE | re.DOTALL)
        if new != code:
            path.write_text(new, "utf-8")


def extensions() -> list[Extension]:
    if not BUILDING or os.environ.get("ARCA_COMPILE") == "0":
        return []
    if not compiler_works():
        print("arca: no C compiler or no Python.h, so nothing is compiled", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    stage_sources()
    sources = compiled_sources()
    with contextlib.chdir(STAGE):
        modules = mypycify(
            ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent", *sources],
            opt_level="2",
            debug_level="0",
            group_name="arca._compiled",
            target_dir="c",
        )
    for module in modules:
        module.sources = [str(STAGE / source) for source in module.sources]
        module.depends = [str(STAGE / header) for header in module.depends]
        module.include_dirs = [str(STAGE / folder) for folder in module.include_dirs]
        # A warning that only a newer compiler gives must not stop an install.
        module.extra_compile_args = [f for f in module.extra_compile_args if f != "-Werror"]
    library = modules[0]
    free_acyclic_objects_at_once(library)
    flags = [flag for flag in SPEED_FLAGS if compiler_works("-Werror", flag)]
    library.extra_compile_args += [*flags, "-include", str(leave_imports_unoptimized(library))]
    library.extra_link_args = [*flags, "-O2", "-g0"]
    return modules


class FreshBuild(build):
    """setuptools ships whatever an earlier build left, even a module that is gone by now.

    Only the compiled modules that are still wanted stay, to be built again if their C has changed.
    """

    def run(self) -> None:
        compiling = self.get_finalized_command("build_ext")
        wanted = {Path(path) for path in compiling.get_outputs()} if compiling.extensions else set()
        for path in list(Path(self.build_lib, "arca").rglob("*")):
            if path.is_file() and path not in wanted:
                path.unlink()
        super().run()


setup(
    package_dir=PACKAGE_DIRS,
    packages=packages(),
    package_data={
        "": ["py.typed", "*.html", "*.css", "*.js", "*.tcss", "*.jsonl", "*.toml", "*.xml"]
    },
    ext_modules=extensions(),
    cmdclass={"build": FreshBuild},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
