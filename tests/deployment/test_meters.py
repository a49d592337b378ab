"""Bad lines, questions and orders that re-price one by one each count against a limit."""

import pytest

from arca.protocol.times import SECOND
from arca.protocol.transport.addresses import OPERATOR
from arca.protocol.transport.keys import TRADER, Peer
from support.simulation.bench import Bench, order, types
from support.simulation.clients import Wire

NOISE = b"x"
MISSPELT = b'{"type":"order","symbol":"XYZ","user":"trader","qtyy":1}'  # only a shard sees that
ASK = {"type": "open_orders", "user": "ann"}


def texts(lines):
    return [line["text"] for line in lines if line["type"] == "error"]


@pytest.mark.parametrize("bad", [NOISE, MISSPELT])
def test_a_frame_gets_a_thousand_errors_at_most_wherever_they_are_found(bad):
    client = Bench("[limits]\nerrors_per_second = 100_000").client()
    client.ask({"type": "login"})
    lines = client.exchange(*[bad] * 1500, order("A", qty="x", ref="r"), order("B"))
    assert len(texts(lines)) == 1000
    assert [line["ref"] for line in lines if "ref" in line] == ["r"]
    assert "accepted" in types(lines)


@pytest.mark.parametrize(("bad", "count"), [(NOISE, 900), (MISSPELT, 900)])
def test_past_the_limit_on_bad_lines_the_rest_of_a_frame_is_not_read(bad, count):
    bench = Bench("[limits]\nerrors_per_second = 300")
    client, other = bench.client(), bench.client()
    client.ask({"type": "login"})
    client.send(*[bad] * count, order("lost"))
    lines = client.exchange(NOISE, order("A"))
    assert sum("errors_per_second" in text for text in texts(lines)) == 1
    assert len(texts(lines)) < 0.6 * count
    other.exchange({"type": "login", "user": "bob"}, *[bad] * 12, order("B"))
    bench.run(10 * SECOND)
    client.exchange(*[bad] * 12, order("C"))
    assert bench.resting() == ["A", "B", "C"]


def with_orders(count, settings):
    bench = Bench(settings)
    bench.client().exchange(*[order(str(number)) for number in range(count)])
    return bench


@pytest.mark.parametrize(
    "settings", ["[limits]\nanswer_rows_per_second = 1000", "[users.ann]\nrequests_per_second = 1"]
)
def test_a_crowd_of_open_orders_is_refused_by_what_it_costs(settings):
    bench = Bench(settings)
    client = bench.client()
    assert set(types(client.exchange(*[ASK] * 100))) == {"open_orders"}
    for number in range(100):
        client.exchange(order(str(number)))
        bench.run(SECOND)
    lines = client.exchange(*[ASK] * 100, ASK | {"user": "bob"})
    answered = types(lines[:-1]).count("open_orders")
    assert 16 <= answered < 32 and len(texts(lines)) == 100 - answered
    assert "1000 rows a second (answer_rows_per_second)" in texts(lines)[0]
    assert lines[-1]["user"] == "bob"


@pytest.mark.parametrize(("kind", "rows"), [("open_orders", 200), ("resend", 400)])
def test_questions_asked_one_at_a_time_are_paced_and_never_refused(kind, rows):
    bench = with_orders(200, "[limits]\nanswer_rows_per_second = 200")
    clients, start = [bench.client() for _ in range(6)], bench.now
    for client in clients:
        assert texts(client.exchange(ASK | {"type": kind})) == []
    assert 5 * rows / 200 - 1 <= (bench.now - start) / SECOND < 6 * rows / 200


def test_many_connections_do_not_multiply_a_users_questions():
    bench = with_orders(100, "[limits]\nanswer_rows_per_second = 100")
    clients = [bench.client() for _ in range(40)]
    for client in clients:
        client.send(ASK)
    bench.run(SECOND)
    assert sum("open_orders" in types(client.lines) for client in clients) == 16
    bench.run_until(lambda: all("open_orders" in types(client.lines) for client in clients))


def test_the_operator_may_wait_for_every_book_but_not_for_one_many_times():
    bench = with_orders(5, "")
    operators, book = [Wire(bench, OPERATOR) for _ in range(301)], {"type": "book", "symbol": "XYZ"}
    for _ in range(2):
        for each in operators:
            each.lines.clear()
            each.send(book | {"symbol": "ABC"} if each is operators[-1] else book)
        bench.run_until(lambda: all(each.lines for each in operators))
        lines = [line for each in operators for line in each.lines]
        assert types(lines).count("book") == 202
        assert "200000 orders in all" in texts(lines)[0]


def test_orders_that_re_price_one_by_one_are_limited_in_each_symbol():
    def peg(id, **terms):
        return order(id, kind="primary_peg", **terms)

    bench = Bench("[limits]\nrepriced_orders = 2\n[users.mm]\nrepriced_orders = 3")
    quotes = [order("b"), order("s", "sell", "10.10")]
    client = bench.client()
    client.exchange(*quotes, *[each | {"symbol": "ABC"} for each in quotes], peg("A"), peg("B"))
    bench.restart()
    lines = client.exchange(
        *(peg("C"), peg("A"), order("plain"), peg("D", symbol="ABC")),
        *(order("M", kind="mpl", min_qty=100), order("N", kind="mpl")),
        *[peg(id, user="mm") for id in "EFG"],
        *({"type": "cancel", "symbol": "XYZ", "user": "ann", "id": "A"}, peg("H")),
    )
    refused = [line for line in lines if line["type"] == "rejected"]
    assert [(x["id"], x["reason"]) for x in refused] == [
        ("C", "repriced_order_limit"),
        ("A", "duplicate_id"),
        ("M", "repriced_order_limit"),
    ]
    assert "repriced_orders" in refused[0]["text"]


def test_invented_names_share_a_limit_that_a_key_or_a_table_is_free_of():
    bench = Bench("[limits]\nrepriced_orders = 1\n[users.mm]")
    pegs = [order("A", kind="primary_peg", user=user) for user in [*"abcde", "mm"]]
    lines = bench.client().exchange(order("b"), order("s", "sell", "10.10"), *pegs)
    lines += bench.client(Peer("bob", TRADER)).exchange(pegs[0] | {"user": "bob"})
    [refusal] = [line for line in lines if line["type"] == "rejected"]
    assert (refusal["user"], refusal["reason"]) == ("e", "repriced_order_limit")
    assert refusal["text"].startswith("All users together may have 4")
