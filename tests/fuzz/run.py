"""Fuzzes the parsers with atheris: `python tests/fuzz/run.py [--seconds N] [TARGET ...]`.

It needs the extra `fuzz`, and an uncompiled install (ARCA_COMPILE=0), whose branches it can follow.
What it learns is kept in build/fuzz. An input that fails is printed: add it to test_finds.py.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import atheris

TESTS = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(TESTS))


def fuzz(name, seconds, work):
    with atheris.instrument_imports(include=["arca", "support"]):
        from support import fuzzing

    target = getattr(fuzzing, name)
    corpus = work / name
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(fuzzing.TARGETS[target]):
        (corpus / f"seed-{number}").write_bytes(seed)
    flags = [f"-max_total_time={seconds}", "-max_len=1024", "-timeout=20", "-verbosity=0"]
    flags += ["-print_final_stats=1", f"-artifact_prefix={corpus}-"]
    atheris.Setup([sys.argv[0], *flags, str(corpus)], target)
    atheris.Fuzz()


def fuzz_each(names, seconds, work):
    """In a process each, because libFuzzer ends the one that it runs in."""
    from support.fuzzing import TARGETS

    known, failures = [target.__name__ for target in TARGETS], 0
    if not set(names) <= set(known):
        sys.exit(f"The targets are: {' '.join(known)}")
    for name in names or known:
        command = [sys.executable, __file__, "--child", f"--seconds={seconds}", f"--work={work}"]
        done = subprocess.run([*command, name], capture_output=True, text=True, errors="replace")
        inputs = done.stderr.partition("number_of_executed_units:")[2].split()[:1] or ["0"]
        print(
            f"{name}: {'FAILED' if done.returncode else 'ok'} after {inputs[0]} inputs", flush=True
        )
        if done.returncode:
            failures += 1
            saved = done.stderr.partition("Test unit written to ")[2].splitlines()[:1]
            print(done.stdout, repr(Path(saved[0]).read_bytes()) if saved else done.stderr[-2000:])
    return failures


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*")
    parser.add_argument("--seconds", type=int, default=30, help="for each target")
    parser.add_argument("--work", type=Path, default=TESTS.parent / "build/fuzz")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.child:
        fuzz(options.targets[0], options.seconds, options.work)
    sys.exit(fuzz_each(options.targets, options.seconds, options.work))
