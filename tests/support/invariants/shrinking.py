"""From a long failing flow to the few commands that matter."""

import json
import signal
from contextlib import contextmanager
from functools import partial

from support.flow import Flow
from support.invariants.examiner import Examiner

_OPTIONAL = ("time", "stp", "no_midpoint", "sessions", "display_qty", "proactive", "iso", "kind")
_PROCESSOR_SECONDS = 20


@contextmanager
def settling_ends(seconds=_PROCESSOR_SECONDS):
    """Turns a book that never settles into a failure. Only time on the processor counts."""

    def give_up(*_):
        raise TimeoutError("settling did not end")

    previous = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)


def examine(commands, examiner_class=Examiner):
    examiner = examiner_class(*commands[:2])
    with settling_ends():
        for command in commands[2:]:
            examiner.submit(command)
    return examiner.seen


def holds(run, commands):
    """A failure carries its shrunk commands as a note."""
    try:
        return run(commands)
    except AssertionError as error:
        error.add_note("\n".join(map(json.dumps, shrink(commands, run))))
        raise


def examine_flow(seed, count, examiner_class=Examiner, **options):
    """Returns counts of what happened. A failure carries its shrunk commands as a note."""
    flow = Flow(seed, count, **options)
    commands = flow.setup()
    try:
        examiner = examiner_class(*commands)
        with settling_ends():
            for _ in range(count):
                commands.append(flow.next())
                flow.observe(examiner.submit(commands[-1]))
    except Exception as error:
        again = partial(examine, examiner_class=examiner_class)
        shortest = commands if isinstance(error, TimeoutError) else shrink(commands, again)
        error.add_note(f"seed {seed}:\n" + "\n".join(map(json.dumps, shortest)))
        raise
    return examiner.seen


def shrink(commands, run):
    """Drops commands, then fields, while `run` still fails in the same way."""
    fault = _fault(commands, run)
    size = len(commands) // 2
    while size:
        length = len(commands)
        for start in reversed(range(2, length, size)):
            shorter = commands[:start] + commands[start + size :]
            if _fault(shorter, run) == fault:
                commands = shorter
        size = size // 2 or int(len(commands) < length)
    for place in range(2, len(commands)):
        for name in _OPTIONAL:
            plainer = list(commands)
            plainer[place] = {key: value for key, value in commands[place].items() if key != name}
            if name in commands[place] and _fault(plainer, run) == fault:
                commands = plainer
    return commands


def _fault(commands, run):
    try:
        run(commands)
    except Exception as error:
        return getattr(error, "check", type(error))
    return None
