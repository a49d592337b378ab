"""`arca.sweep`: one function on many cases at once."""

import logging
import pickle
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

import cloudpickle

from arca.protocol.errors import ArcaError

# Each worker imports this module, so what only the caller needs is imported where it is used.
if TYPE_CHECKING:
    from rich.progress import Progress

Case = TypeVar("Case")
Result = TypeVar("Result")

_log = logging.getLogger("arca.sweep")
# Once polars is loaded, Ctrl-C does not end a wait that has no limit.
_WAIT_SECONDS = 0.5


class CaseError(ArcaError):
    """Stands in a sweep's results for a `case` that failed.

    `traceback` is text, and `__cause__` is the exception, if that could be brought back.
    """

    case: Any = None
    traceback = ""


def sweep(
    function: Callable[[Case], Result], cases: Iterable[Case], executor: Any = None
) -> list[Result | CaseError]:
    """Calls `function(case)` for each case, and gives the results in the order of the cases.

    It runs a process for each core, unless given a `concurrent.futures` executor or a Dask client,
    which it leaves open. A case that fails is logged, and has a `CaseError` for its result.
    """
    if not callable(function):
        raise ArcaError(f"A sweep needs a function first, not a {type(function).__name__}.")
    is_frame = hasattr(cases, "columns")
    if isinstance(cases, str | Mapping) or is_frame or not isinstance(cases, Iterable):
        raise ArcaError(f"The cases must be a list, not a {type(cases).__name__}.")
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)  # or Dask would reuse an equal call's result
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise ArcaError(
            f"The executor must be a concurrent.futures one or a Dask client, not {executor!r:.60}."
        )
    jobs = [_Job(number, function, case) for number, case in enumerate(cases)]
    results: list[Any] = [None] * len(jobs)
    running = _on_own_pool(jobs) if executor is None else _on_executor(jobs, executor)
    with _progress_bar() as bar, closing(running):
        task = bar.add_task("Sweeping", total=len(jobs))
        for job, future in running:
            results[job.number] = _result(job, future, len(jobs))
            bar.advance(task)
    return results


def _progress_bar() -> "Progress":
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    return Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=console,
        redirect_stdout=False,
        disable=not (console.is_terminal or console.is_jupyter),
    )


@dataclass
class _Outcome:
    """A result, or else a `fault` in words. It can be pickled whatever it holds."""

    value: Any  # the result, or the exception
    fault: str = ""
    traceback: str = ""

    def __reduce__(self) -> tuple[Any, ...]:
        try:
            return _unpack, (cloudpickle.dumps(self.value), self.fault, self.traceback)
        except Exception as error:
            fault = self.fault or f"its result cannot be pickled: {_words(error)}"
            return _Outcome, (None, fault, self.traceback)


def _unpack(packed: bytes, fault: str, trace: str) -> _Outcome:
    try:
        return _Outcome(pickle.loads(packed), fault, trace)
    except Exception as error:
        return _Outcome(None, fault or f"its result cannot be unpickled: {_words(error)}", trace)


def _words(error: BaseException) -> str:
    return " ".join("".join(traceback.format_exception_only(error)).split())


def _failure(error: BaseException) -> _Outcome:
    return _Outcome(error, _words(error), "".join(traceback.format_exception(error)))


class _Job:
    """No tuple or dataclass, which Dask would search for tasks of its own."""

    def __init__(self, number: int, function: Callable[[Any], object], case: object) -> None:
        self.number = number
        self.function = function
        self.case = case

    def __call__(self) -> _Outcome:
        try:
            return _Outcome(self.function(self.case))
        except (Exception, SystemExit) as error:
            return _failure(error)


def _result(job: _Job, future: Future[_Outcome], count: int) -> object:
    try:
        outcome = future.result()
    except Exception as error:
        outcome = _failure(error)
    if not outcome.fault:
        return outcome.value
    failed = CaseError(f"Case {job.number + 1} of {count}, {job.case!r:.100}: {outcome.fault}")
    failed.case, failed.traceback, failed.__cause__ = job.case, outcome.traceback, outcome.value
    _log.error("%s", failed)
    return failed


def _submit(executor: Executor, job: _Job) -> Future[_Outcome]:
    try:
        return executor.submit(job)
    except Exception as error:
        refused: Future[_Outcome] = Future()
        refused.set_exception(error)
        return refused


def _error(future: Future[_Outcome]) -> BaseException | None:
    return None if future.cancelled() else future.exception()


def _as_done(futures: list[Future[_Outcome]]) -> Iterator[Future[_Outcome]]:
    done: SimpleQueue[Future[_Outcome]] = SimpleQueue()
    for future in futures:
        future.add_done_callback(done.put)
    left = len(futures)
    while left:
        with suppress(Empty):
            yield done.get(timeout=_WAIT_SECONDS)
            left -= 1


def _on_own_pool(jobs: list[_Job]) -> Generator[tuple[_Job, Future[_Outcome]], None, None]:
    """Each process is a pool of its own, so one that dies takes only its case with it.

    loky's processes are not forked, which would hang polars, and yet can run a notebook's function.
    """
    import loky

    waiting = jobs[::-1]
    running: dict[Future[_Outcome], tuple[_Job, Executor]] = {}
    pools = [loky.ProcessPoolExecutor(1) for _ in jobs[: loky.cpu_count()]]
    idle = list(pools)
    try:
        while waiting or running:
            while waiting and idle:
                job, pool = waiting.pop(), idle.pop()
                running[_submit(pool, job)] = job, pool
            for future in wait(running, _WAIT_SECONDS, FIRST_COMPLETED).done:
                job, pool = running.pop(future)
                if isinstance(_error(future), BrokenProcessPool):
                    pool.shutdown()
                    pools.remove(pool)
                    pools.append(pool := loky.ProcessPoolExecutor(1))
                idle.append(pool)
                yield job, future
    finally:
        for each in pools:
            each.shutdown(kill_workers=bool(running))


def _on_executor(
    jobs: list[_Job], executor: Executor
) -> Generator[tuple[_Job, Future[_Outcome]], None, None]:
    """A worker's death also fails other cases than the one that caused it, so those run again."""
    broken: list[_Job] = []
    killed: dict[_Job, Future[_Outcome]] = {}
    with ExitStack() as unfinished:
        futures = {}
        for job in jobs:
            futures[future := _submit(executor, job)] = job
            unfinished.callback(future.cancel)
        for future in _as_done(list(futures)):
            if isinstance(_error(future), BrokenProcessPool):
                broken.append(futures[future])
            elif type(_error(future)).__name__ == "KilledWorker":  # Dask's
                killed[futures[future]] = future
            else:
                yield futures[future], future
    for job, future in killed.items():
        yield job, future if len(killed) == 1 else next(_as_done([_submit(executor, job)]))
    if broken:
        _log.warning("The executor broke: its %d unfinished cases run on a new pool.", len(broken))
        yield from _on_own_pool(sorted(broken, key=lambda job: job.number))
