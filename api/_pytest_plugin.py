"""Arca's fixtures. Every pytest run loads this file, so it imports nothing of Arca."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from arca.testing import RunningExchange

_Lender = Callable[[dict[str, Any]], "RunningExchange"]


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "arca(symbols, at, date, speed, shards, fix, traders, config): how the exchange of "
        "arca_exchange or arca_reset_exchange is started",
    )


def _options_of(request: pytest.FixtureRequest) -> dict[str, Any]:
    options = {}
    for marker in reversed(list(request.node.iter_markers("arca"))):  # the closest one wins
        if marker.args:
            pytest.fail('The arca marker takes keywords, such as symbols="XYZ".', pytrace=False)
        options.update(marker.kwargs)
    return options


@pytest.fixture
def arca_exchange(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> "Iterator[RunningExchange]":
    """An exchange of this test's own, in which XYZ and ABC trade and the clock says 10:00."""
    from arca.testing import RunningExchange

    with RunningExchange(tmp_path_factory.mktemp("arca"), **_options_of(request)) as exchange:
        yield exchange


@pytest.fixture
def arca_reset_exchange(request: pytest.FixtureRequest, _arca_lender: _Lender) -> "RunningExchange":
    """Like arca_exchange, but it resets the last test's exchange if that had the same marker."""
    return _arca_lender(_options_of(request))


@pytest.fixture(scope="session")
def _arca_lender(tmp_path_factory: pytest.TempPathFactory) -> Iterator[_Lender]:
    from arca import ArcaError
    from arca.testing import RunningExchange

    last: tuple[dict[str, Any], RunningExchange] | None = None

    def lend(options: dict[str, Any]) -> RunningExchange:
        nonlocal last
        if last is not None and last[0] == options:
            with suppress(ArcaError):  # the last test may have stopped it
                last[1].reset()
                return last[1]
        running.close()
        exchange = RunningExchange(tmp_path_factory.mktemp("arca"), **options)
        last = options, running.enter_context(exchange)
        return exchange

    with ExitStack() as running:
        yield lend
