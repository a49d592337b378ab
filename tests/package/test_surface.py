"""What is public must go on working, so a change here is a decision and never an accident."""

import subprocess
import sys

import pytest

import arca
from arca.cli.main import SUBCOMMANDS
from arca.protocol import events, public, reports
from support.deployment import ARCA, PATIENCE


def output(*command):
    return subprocess.check_output(command, text=True, timeout=PATIENCE)


def test_the_public_names():
    names = "ArcaError AsyncClient AsyncFeed CaseError Client CommandError Event Exchange Feed"
    names += " Replay ReplayResult Trader replay sweep to_dataframe"
    assert sorted(arca.__all__) == dir(arca) == names.split()
    assert all(getattr(arca, name).__name__ == name for name in arca.__all__)
    with pytest.raises(AttributeError, match="Market"):
        arca.Market  # noqa: B018


def test_the_public_modules_need_no_import_of_their_own():
    program = "import arca; print(arca.events.Trade.type, *arca.testing.__all__)"
    assert output(sys.executable, "-P", "-c", program) == "trade RunningExchange\n"


def test_every_type_of_event_has_a_public_class():
    classes = [each for module in (events, public, reports) for each in vars(module).values()]
    typed = {each for each in classes if isinstance(each, type) and getattr(each, "type", "")}
    exported = {getattr(arca.events, name) for name in arca.events.__all__}
    assert typed <= exported
    assert {each.__name__ for each in exported - typed} == {
        "BookEntry",
        "Event",
        "Report",
        "Snapshot",
    }


def test_the_public_names_of_an_exchange():
    assert [name for name in dir(arca.Exchange()) if not name.startswith("_")] == [
        *("away_quote", "away_trade", "bands", "book", "bust", "cancel", "cancel_all", "clock"),
        *(
            "config",
            "corporate_action",
            "halt",
            "index",
            "now",
            "order",
            "reduce",
            "replace",
            "resume",
        ),
        *("route_report", "short_sale_test", "submit", "symbol"),
    ]


def test_the_help_lists_every_subcommand():
    text = output(*ARCA, "--help")
    listed = {line.split()[0] for line in text.split("Commands:")[1].strip().splitlines()}
    assert listed == set(SUBCOMMANDS)


def test_importing_the_package_loads_nothing_else_of_it():
    program = "import arca, sys; print(*[name for name in sys.modules if name.startswith('arca')])"
    assert output(sys.executable, "-P", "-c", program) == "arca\n"
