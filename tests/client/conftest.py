import itertools

import pytest

from arca.services.controller.client import Operator
from support.deployment import PATIENCE, Deployment

_numbers = itertools.count()


@pytest.fixture(scope="session")
def live(tmp_path_factory):
    """One exchange for all these tests, each of which has a symbol and users of its own."""
    flags = "--symbols", "XYZ", "--at", "10:00", "--shards", "2"
    with Deployment(tmp_path_factory.mktemp("client") / "exchange", *flags) as deployment:
        yield deployment


@pytest.fixture
def operator(live):
    with Operator.in_directory(live.directory, timeout=PATIENCE, patient=True) as operator:
        yield operator


@pytest.fixture
def symbol(operator):
    name = f"S{next(_numbers)}"
    operator.ask({"type": "symbol", "symbol": name, "prior_close": "10.00"})
    return name


@pytest.fixture
def user():
    return f"user{next(_numbers)}"
