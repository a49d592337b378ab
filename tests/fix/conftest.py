import pytest

from support.deployment import Deployment


@pytest.fixture(scope="session")
def fix_exchange(tmp_path_factory):
    """Tests share it, so each has users and symbols of its own."""
    flags = [
        "--symbols",
        "XYZ,KILL,GONE,BURST,FULL",
        "--shards",
        2,
        "--at",
        "10:00",
        "--fix-port",
        0,
    ]
    with Deployment(tmp_path_factory.mktemp("fix") / "x", *flags) as exchange:
        yield exchange
