"""The `arca_exchange` fixture. Every pytest run loads this file, so it imports nothing of Arca."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from arca.testing import RunningExchange


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers", "arca(symbols, at, speed, shards, config): how arca_exchange is started"
    )


@pytest.fixture
def arca_exchange(
    request: pytest.FixtureRequest, tmp_path_factory: pytest.TempPathFactory
) -> "Iterator[RunningExchange]":
    """An exchange of this test's own, in which XYZ and ABC trade and the clock says 10:00."""
    from arca.testing import RunningExchange

    options = {}
    for marker in reversed(list(request.node.iter_markers("arca"))):  # the closest one wins
        if marker.args:
            pytest.fail('The arca marker takes keywords, such as symbols="XYZ".', pytrace=False)
        options.update(marker.kwargs)
    with RunningExchange(tmp_path_factory.mktemp("arca"), **options) as exchange:
        yield exchange
