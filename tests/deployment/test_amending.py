"""Firms, and requests that change an order's terms, within a user's limits."""

import orjson
import pytest

from arca.engine.rulebook.revisions import FIRST_REVISION
from arca.protocol.commands import ListSymbol
from arca.protocol.transport.messages import Requests
from arca.services.shard.books import Books
from support.simulation.bench import Bench, order, types

FIRMS = """
[users.ann]
firms = ["ABCD", "WXYZ"]
[users.bob]
firms = ["ABCD"]
"""


def request(type_, id, user="ann", **fields):
    return {"type": type_, "symbol": "XYZ", "user": user, "id": id} | fields


def reasons(answers):
    return [each["reason"] for each in answers if "reason" in each]


def test_two_users_of_one_firm_do_not_trade_and_two_firms_of_one_user_do():
    client = Bench(FIRMS).client()
    client.exchange(order("S", "sell", user="bob", stp="cancel_newest"))
    assert reasons(client.exchange(order("A", stp="cancel_newest"))) == ["self_trade"]
    assert "fill" in types(client.exchange(order("B", stp="cancel_newest", firm="WXYZ")))


def test_nobody_reaches_the_orders_of_a_firm_that_is_not_theirs():
    bench = Bench(FIRMS)
    client, theirs = bench.client(), {"stp": "cancel_oldest", "firm": "ABCD"}
    client.exchange(order("S", "sell", stp="cancel_newest"), order("A", price="9.99", user="eve"))
    answers = client.exchange(
        order("B", user="eve", **theirs),
        request("replace", "A", "eve", new_id="C", price="10.00", terms=theirs),
    )
    assert reasons(answers) == ["unknown_firm"] * 2
    assert bench.resting() == ["A", "S"]


@pytest.mark.parametrize(
    ("settings", "expected"), [("", []), ('[fix]\nhost = "192.0.2.1"\n', ["unknown_firm"])]
)
def test_a_pillar_user_names_any_firm_only_on_an_open_exchange(settings, expected):
    client = Bench(f'{settings}[users.ann]\nfix_dialect = "pillar"\n').client()
    assert reasons(client.exchange(order("A", firm="ABCD"))) == expected


def test_a_change_of_terms_counts_against_the_orders_that_are_repriced_one_by_one():
    client = Bench("[users.ann]\nrepriced_orders = 1\n").client()
    client.exchange(order("A", kind="alo"), order("B"))
    client.exchange(order("R", "sell", "10.05", 300, display_qty=100))
    answers = client.exchange(
        request("replace", "B", new_id="C", kind="alo"),
        request("reduce", "R", by=0, side="sell_short"),
        request("replace", "A", new_id="D", kind="arca_only"),
    )
    assert reasons(answers) == ["repriced_order_limit"] * 2
    assert "replaced" in types(answers)


def test_a_request_that_the_first_release_could_not_read_stays_an_error_in_its_journal():
    books = Books()
    books.use_revision(FIRST_REVISION)
    books.apply(ListSymbol("XYZ"), 0)
    lines = [order("A", firm="ABCD"), request("replace", "A", new_id="B", side="buy")]
    item = Requests("ann", False, b"\n".join(map(orjson.dumps, lines)))
    answers, _ = books.take_requests(item, 0, [], 1000)
    assert types(map(orjson.loads, answers.splitlines())) == ["error"] * 2
    assert books.outcome.streams == {}
