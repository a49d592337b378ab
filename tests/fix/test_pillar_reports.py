"""What a user with Pillar's dialect is told, and is refused."""

import re
from importlib.resources import files
from xml.etree import ElementTree

import pytest
from fix.peer import encode, show
from fix.venue import PILLAR, Venue

from arca.protocol.numbering import deal_number, order_number, refill_number
from arca.services.fix import dictionary, pillar_checks
from arca.services.fix.entry import REPEATED
from arca.services.fix.reason_codes import CODES
from arca.services.fix.tags import Tag

SHIPPED = ElementTree.fromstring((files("arca") / "FIX42-pillar.xml").read_text())
FIELDS = {field.get("name"): field for field in SHIPPED.find("fields")}


def listed(message_type, needed=False):
    parts = SHIPPED.find("header"), SHIPPED.find(f"*/*[@msgtype='{message_type}']")
    fields = [field for part in (*parts, SHIPPED.find("trailer")) for field in part]
    chosen = [field for field in fields if field.get("required") == "Y" or not needed]
    return {int(FIELDS[field.get("name")].get("number")) for field in chosen}


@pytest.fixture
def pillar():
    """Makes a venue, all of whose messages to ann must in the end fit the shipped dictionary."""
    made = []

    def make(logon="", **options):
        made.append(Venue({"ann": PILLAR}, {"ann": logon}, **options))
        return made[-1]

    yield make
    values = {int(f.get("number")): {value.get("enum") for value in f} for f in FIELDS.values()}
    for message in (message for venue in made for message in venue.received):
        assert listed(message[35], needed=True) <= message.keys() <= listed(message[35])
        assert all(value in (values[tag] or {value}) for tag, value in message.items())
        if message[35] in "89":
            assert re.fullmatch(r"R\d{3}: .{1,34}", message.get(58, "R000: none"))
            assert (message[20009][:21], message[20010][:21]) == (message[52], message[60])
            assert len(message[20009]) == len(message[20010]) == 27


def test_the_dictionary_has_what_the_gateway_needs_and_takes():
    standard_header = {8, 9, 10, 34, 35, 49, 52, 56}
    for message_type, needs in pillar_checks.NEEDS.items():
        assert listed(message_type, needed=True) == standard_header | set(needs) - {115}
        required, optional = dictionary._BODIES[message_type]
        assert listed(message_type) <= {10, *required, *optional, *dictionary._HEADER}
    assert set(REPEATED) <= listed("8") & listed("D") & listed("G")
    assert all(int(FIELDS[tag.name].get("number")) == tag for tag in Tag if tag.name in FIELDS)


def test_no_reason_is_cut_short():
    assert max(len(words) for _, words in CODES.values()) <= 40 - len("R000: ")


def test_reports_repeat_the_order_and_have_the_feed_s_numbers(pillar):
    venue = pillar(market_makers=("ann",))
    venue.away("9.90", "10.00")
    sent = "1=acct 54=1 59=0 111=100 386=1 336=5 528=P 7928=0 9416=2 20001=1 20003=1 20013=0"
    venue.enter("ann", f"50=MM 57=RET 116=desk 11=A 38=300 58=hello {sent}")
    venue.other("sell", 100, "10.00")
    ack, routed, fill = venue.told("ann")
    [index] = {report["symbol_index"] for report in venue.router.reports if "order_id" in report}
    for report in (ack, routed, fill):
        assert show([report], re.sub(r"=\S+", "", sent)) == [sent]
        assert show([report], "50 57 116 128 129 58 6") == ["50=ann 57=MM 116=desk 128=ABCD"]
        assert report[37] == str(order_number(index, 1))
    assert show([ack, routed, fill], "150 30 9483 20005 20006 20008") == [
        "150=0 20005=0 20006=0",
        "150=1 30=ARCX 20005=0 20008=2",
        f"150=1 30=ARCX 9483={deal_number(index, 1)} 20005=0 20008=2",
    ]


def test_an_acknowledgement_says_that_the_order_works_away_from_its_display(pillar):
    venue = pillar()
    venue.away("9.90", "10.00")
    venue.enter("ann", "11=A 44=10.05 9303=N")
    venue.enter("ann", "11=B 59=7")
    venue.away("9.90", "10.02")
    assert show(venue.told("ann"), "59 20004 20006") == [
        "59=0 20004=10.00 20006=1",
        "59=7 20006=0",
    ]


@pytest.mark.parametrize("tag", [115, 59, 386, 336, 528, 38])
def test_the_session_rejects_an_order_without_what_pillar_requires(pillar, tag):
    venue = pillar()
    venue.enter("ann", f"11=A 116=desk {tag}=" + " 386=" * (tag == 336))
    first_missing = 386 if tag == 336 else tag
    assert show(venue.told("ann"), "35 371 373 116") == [f"35=3 371={first_missing} 373=1 116=desk"]


def test_there_is_no_status_request(pillar):
    venue = pillar()
    venue.say("ann", "H", "115=ABCD 11=A 55=XYZ 54=1")
    assert show(venue.told("ann"), "35 373") == ["35=3 373=11"]


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("54=5", "R031: Invalid LocateReqd"),
        ("54=6 114=Y", "R031: Invalid LocateReqd"),
        ("54=8", "R019: Invalid Side"),
        ("59=1", "R022: Invalid TimeInForce"),
        ("40=B", "R015: Invalid OrdType"),
        ("9303=P", "R057: Invalid RoutingInst"),
        ("18=f+N", "R012: Invalid ExecInst"),
        ("388=0 389=0.02", "R044: Invalid DiscretionInst"),
        ("20101=Y", "R098: Unsupported Order Type"),
        ("20003=3", "R161: Invalid CancelInsteadOfReprice"),
        ("9416=8", "R098: Unsupported Order Type"),
        ("528=Q", "R017: Invalid Order Capacity"),
        ("1=a,b", "R010: Invalid Account"),
        ("115=ABCDE", "R006: Invalid OnBehalfOfCompID"),
        ("57=ret", "R005: Invalid TargetSubId"),
        ("44=10.001", "R016: Invalid Price"),
    ],
)
def test_a_rejection_has_nyse_s_reason(pillar, text, reason):
    venue = pillar()
    venue.enter("ann", f"11=A {text}")
    assert show(venue.told("ann"), "150 39 37 103 58") == [f"150=8 39=8 37=0 58={reason}"]


def test_poss_resend_means_nothing(pillar):
    venue = pillar()
    venue.enter("ann", "11=A")
    venue.enter("ann", "97=Y 11=A")
    assert show(venue.told("ann"), "150 58") == ["150=0", "150=8 58=R011: Invalid ClOrdID"]


def test_a_replace_is_a_whole_new_order_from_the_same_sender(pillar):
    venue = pillar()
    venue.enter("ann", "11=A 38=500 111=100 1=one")
    for text in ("11=X 115=WXYZ", "11=Y 50=MM", "11=Z 44=", "11=B 38=400"):
        venue.enter("ann", f"41=A {text}", "G")
    venue.enter("ann", "11=C 41=B 38=300", "G")
    ack, *rejects, whole, smaller = venue.told("ann")
    assert show(rejects, "35 39 102 434 58") == [
        "35=9 39=8 434=2 58=R006: Invalid OnBehalfOfCompID",
        "35=9 39=8 434=2 58=R002: Invalid SenderSubID",
        "35=9 39=8 434=2 58=R016: Invalid Price",
    ]
    assert show([whole, smaller], "150 38 1 111") == ["150=5 38=400", "150=5 38=300"]
    assert ack[37] != whole[37] == smaller[37]
    venue.other("sell", 300, "10.00")
    assert show(venue.told("ann"), "11 32") == ["11=C 32=300"]


@pytest.mark.parametrize(
    ("mode", "expected"),
    [
        ("N", ["11=B 150=4 39=4 32=0 31=0 151=0"]),
        (
            "D",
            ["11=B 150=C 39=C 32=100 31=10.00 151=0", "11=A 150=C 39=C 32=100 31=10.00 151=200"],
        ),
        (
            "C",
            [
                "11=B 150=C 39=C 32=100 31=10.00 151=0",
                "11=A 150=C 39=C 32=100 31=10.00 151=200",
                "11=A 150=4 39=4 32=0 31=0 151=0",
            ],
        ),
    ],
)
def test_the_session_s_self_trade_prevention_and_its_billable_cancels(pillar, mode, expected):
    venue = pillar(f"95=3 96=00{mode}")
    venue.enter("ann", "11=A 38=300")
    venue.enter("ann", "11=B 54=2 44=9.99 7928=0")
    reports = venue.told("ann")
    assert show(reports[2:], "11 150 39 32 31 151") == expected
    assert len({report[17] for report in reports}) == len(reports)
    assert not any(41 in report for report in reports)


def test_expiry_is_done_for_day_and_a_change_from_elsewhere_a_replace(pillar):
    venue = pillar()
    venue.enter("ann", "11=A 38=300")
    venue.router.apply(type="reduce", user="ann", id="A", by=100)
    venue.router.apply(type="clock", time="16:01")
    assert show(venue.told("ann")[1:], "41 150 39 151 58") == [
        "41=A 150=5 39=5 151=200 58=R130: Reduced",
        "150=3 39=3 151=0 58=R104: Done for Day",
    ]


@pytest.mark.parametrize(
    ("message_type", "pending", "last"),
    [
        ("G", "150=M 39=M 58=R123: Pending Modify - Routed Interest", "150=5 39=5"),
        ("F", "150=6 39=6 58=R121: Pending Cancel - Routed Interest", "150=4 39=4 58=R099: UROUT"),
    ],
)
def test_an_instruction_that_waits_for_routed_shares(pillar, message_type, pending, last):
    venue = pillar(away_fills="manual")
    venue.away("9.90", "10.00", qty=200)
    venue.enter("ann", "11=A 38=300")
    venue.enter("ann", "11=B 41=A", message_type)
    venue.router.apply(type="route_report", user="ann", id="A", venue="nasdaq", filled=40)
    fill = f"150=1 39={pending[4]}"
    assert show(venue.told("ann")[1:], "150 39 58") == [pending, fill, last]


@pytest.mark.parametrize("wanted", [True, False])
def test_a_refill_is_told_to_those_who_ask(pillar, wanted):
    venue = pillar(f"95=3 96=0{wanted:d}T")
    venue.enter("ann", "11=A 38=300 111=100")
    venue.other("sell", 100, "10.00")
    first, *_, refill = (r for r in venue.router.reports if r["user"] == "ann")
    number = refill_number(first["symbol_index"], refill["depth_seq"])
    expected = [f"37={number} 150=0 39=1 151=200 20007=2"] * wanted
    assert show(venue.told("ann")[2:], "37 150 39 151 20007") == expected


def test_a_burst_is_marked_as_throttled_however_slowly_it_is_read(pillar):
    venue = pillar()
    burst = b"".join(encode("ann", seq, "0") for seq in range(2, 502))
    order = "115=ABCD 55=XYZ 54=1 38=100 40=2 44=10.00 59=0 386=1 336=2 528=A"
    burst += encode("ann", 502, "D", f"{order} 11=A")
    for piece in (burst[:9999], burst[9999:], encode("ann", 503, "D", f"{order} 11=B")):
        venue.now += 10**9
        venue.feed(piece)
        venue.step()
    assert show(venue.told("ann"), "11 20005") == ["11=A 20005=1", "11=B 20005=0"]


def test_a_throttled_request_s_answer_says_so(pillar):
    venue = pillar()
    for _ in range(499):
        venue.say("ann", "0", "")
    venue.enter("ann", "11=A")
    venue.now += 10**8
    venue.other("sell", 100, "10.00")
    assert venue.told("ann")[0][20005] == "1"
