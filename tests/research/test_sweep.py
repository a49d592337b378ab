"""`arca.sweep` on threads, pools of processes and a Dask cluster.

The functions are local ones, which travel by value, as a notebook's do.
"""

import gc
import multiprocessing
import os
import pickle
import pty
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from operator import call

import dask
import pytest
from distributed import Client, LocalCluster

from arca import ArcaError, CaseError, replay, sweep
from support.recordings import lobster


@pytest.fixture(scope="module", autouse=True)
def _free_locks():
    """Before the end of the run kills the process that keeps track of them."""
    yield
    gc.collect()


@pytest.fixture(scope="module")
def cluster():
    local = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=2, threads_per_worker=1, dashboard_address=None, **local) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_one_process_a_pool_and_dask_give_the_same(tmp_path, cluster):
    rows = ["add 1 buy 900 10", "add 2 sell 900 10.04", *["execute 1 buy 100 10"] * 5]
    day = lobster(tmp_path, *rows)

    def backtest(qty):
        orders = [{"time": "10:00:02", "id": "A", "side": "buy", "qty": qty, "price": "10.01"}]
        return replay(day, orders=orders, fees={"added": "-0.002"})

    cases = [300, 100, 200, 100]
    alone = [backtest(qty) for qty in cases]
    assert [str(result.pnl) for result in alone] == ["3.60", "1.20", "2.40", "1.20"]
    assert pickle.loads(pickle.dumps(alone)) == alone
    with ThreadPoolExecutor(2) as threads:
        for executor in (None, threads, cluster, cluster.get_executor()):
            assert sweep(backtest, iter(cases), executor) == alone


@pytest.mark.parametrize("on_dask", [False, True])
def test_a_failed_case_loses_no_other_and_is_logged(on_dask, request, caplog):
    class NeedsTwo(Exception):
        def __init__(self, one, two):
            super().__init__(one)

    def run(case):
        if case == "dies":
            os._exit(9)
        if case == "exits":
            sys.exit(3)
        if case == "raises a lock":
            raise ValueError(threading.Lock())
        if case == "raises oddly":
            raise NeedsTwo(1, 2)
        gifts = {"gives a lock": threading.Lock(), "gives an oddity": NeedsTwo(1, 2)}
        return gifts.get(case) or 12 // case

    bad = [0, "dies", "exits", "raises a lock", "raises oddly", "gives a lock", "gives an oddity"]
    cases = [1, 2, *bad, threading.Lock(), 3, 4]
    results = sweep(run, cases, request.getfixturevalue("cluster") if on_dask else None)
    assert results[:2] + results[-2:] == [12, 6, 4, 3]
    failures = results[2:-2]
    assert [(type(each), each.case) for each in failures] == [(CaseError, c) for c in cases[2:-2]]
    words = [
        "by zero",
        "Worker",
        "SystemExit: 3",
        "ValueError",
        "NeedsTwo",
        " pickled",
        "unpickled",
    ]
    for failure, word in zip(failures, words, strict=False):
        assert word in str(failure)
    assert isinstance(failures[0].__cause__, ZeroDivisionError)
    assert ", in run" in failures[0].traceback
    logged = {each.getMessage() for each in caplog.records if each.name == "arca.sweep"}
    assert logged == set(map(str, failures))


def test_cases_outlive_a_pool_of_yours_that_one_of_them_breaks(caplog):
    cases = [partial(os._exit, 1), *(partial(abs, -number) for number in range(6))]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        failure, *rest = sweep(call, cases, pool)
    assert isinstance(failure, CaseError)
    assert rest == list(range(6))
    assert "The executor broke" in caplog.text


def test_threads_pickle_nothing_and_are_left_open():
    lock = threading.Lock()
    with ThreadPoolExecutor(1) as threads:
        assert sweep(lambda case: case, [lock], threads) == [lock]
        assert threads.submit(abs, -1).result() == 1
    assert sweep(abs, []) == []


def test_a_script_needs_no_guard_and_a_terminal_shows_progress_and_failures():
    program = "import arca; print(arca.sweep(lambda n: 6 // n, [2, 0, 3])[::2])"
    ours, theirs = pty.openpty()
    command, env = [sys.executable, "-P", "-c", program], os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=env) as script:
        os.close(theirs)
        shown = b""
        with open(ours, "rb", 0) as terminal, suppress(OSError):  # as a terminal ends
            while piece := terminal.read(4096):
                shown += piece
        assert script.stdout.read() == b"[3, 2]\n"
    assert b"3/3" in shown
    assert b"Case 2 of 3, 0: ZeroDivisionError" in shown


def test_ctrl_c_ends_a_sweep_even_with_polars_loaded():
    program = """if True:
        import os, signal, threading, arca
        signal.signal(signal.SIGINT, signal.default_int_handler)
        import polars
        def never_ends(parent):
            os.kill(parent, signal.SIGINT)
            threading.Event().wait(200)
        arca.sweep(never_ends, [os.getpid()])
    """
    done = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True, timeout=120)
    assert b"KeyboardInterrupt" in done.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1], abs), "needs a function"),
        ((abs, "day.csv"), "must be a list"),
        ((abs, {"size": [1, 2]}), "must be a list"),
        ((abs, [1], 4), "The executor must be"),
        ((abs, [1], ThreadPoolExecutor), "The executor must be"),
    ],
)
def test_wrong_arguments_get_one_sentence(arguments, message):
    with pytest.raises(ArcaError, match=message):
        sweep(*arguments)
