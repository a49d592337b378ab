from datetime import date

import pytest

from arca import ArcaError
from arca.formats.recorded.away import read_away
from support.recordings import LOBSTER_NAME, MBO_HEADER, lobster, read, said

MESSAGES = "36000.000000001,1,11,1200,100500,-1\n36000.5,4,11,200,100500,-1\n"
LOBSTER_RECORDS = [
    ("2016-09-01 10:00:00.000000001", "add XYZ 11 sell 1200 10.05"),
    ("2016-09-01 10:00:00.500", "execute XYZ 11 200 10.05"),
]
INDEXED = "".join(f"{n},{line}\n" for n, line in enumerate(MESSAGES.splitlines()))
LOBSTER_FORMS = {
    "clean": MESSAGES,
    "header": "Time,Event Type,Order ID,Size,Price,Direction\n" + MESSAGES,
    "header in other words": "Zeit,Art,Nr,Menge,Kurs,Seite\n" + MESSAGES,
    "title": "XYZ, 1 September\n\n" + MESSAGES,
    "pandas": ",0,1,2,3,4,5\n" + INDEXED,
    "index alone": INDEXED,
    "firm column": MESSAGES.replace("\n", ",null\n"),
    "firm column, at first empty": MESSAGES.replace("\n", ",X\n").replace(",X", ",", 1),
    "decimal commas": MESSAGES.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
    "floats": MESSAGES.replace(",11,", ",11.0,").replace("-1", "-1.0").replace("100500", "1.005e5"),
    "clock times": MESSAGES.replace("36000", "10:00:00"),
    "reordered": "side,price,size,id,type,time\n"
    + "".join(",".join(line.split(",")[::-1]) + "\n" for line in MESSAGES.splitlines()),
}

QUOTE = [("2018-01-02 09:30:00.115", "away_quote XYZ N 10.01 200 10.03 1800")]
QUOTE_FORMS = {
    "highfrequency": "DT,EX,BID,BIDSIZ,OFR,OFRSIZ,SYMBOL\n"
    "2018-01-02 09:30:00.115,N,10.01,2,10.03,18,XYZ",
    "wrds": "DATE,TIME_M,EX,BID,BIDSIZ,ASK,ASKSIZ,QU_COND,SYM_ROOT,SYM_SUFFIX\n"
    "20180102,9:30:00.115000000,N,10.01,2,10.03,18,R,XYZ,\n",
    "nyse": "Time|Exchange|Symbol|Bid_Price|Bid_Size|Offer_Price|Offer_Size|Quote_Condition\n"
    "093000115000000|N|XYZ|10.01|2|10.03|18|R\nEND|20180102|1|||||\n",
    "spreadsheet": "dt;ex;bid;bidsiz;ask;asksiz;symbol\n"
    "02/01/2018 09:30:00,115;n;10,01;2;10,03;18;xyz",
}


@pytest.fixture
def saved(tmp_path):
    def save(text, name="file.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", LOBSTER_FORMS)
def test_lobster_forms(saved, form):
    assert read(saved(LOBSTER_FORMS[form], LOBSTER_NAME)) == LOBSTER_RECORDS


def test_lobster_types(tmp_path):
    rows = ["reduce 1 buy 5 10", "delete 1 buy 5 10", "hidden 0 buy 5 10", "cross -1 buy 5 10"]
    assert said(lobster(tmp_path, *rows, "halt", "quoting", "resume")) == [
        "reduce XYZ 1 5 10.00",
        "delete XYZ 1 5 10.00",
        "print XYZ 5 10.00",
        "print XYZ 5 10.00",
        "halt XYZ recorded",
        "halt XYZ recorded",
        "resume XYZ",
    ]


def test_symbol_and_date_come_from_the_name_or_the_caller(saved):
    def first(name, **choice):
        time, what = read(saved(MESSAGES, name), **choice)[0]
        return time[:19], what.split()[1]

    assert first("BRK.A_2019-12-24_message_1.csv") == ("2019-12-24 10:00:00", "BRK.A")
    assert first("Copy of IBM_2019-12-24.csv") == ("2019-12-24 10:00:00", "IBM")
    assert first("day.csv", symbols=["ibm"], day=date(2020, 3, 9)) == ("2020-03-09 10:00:00", "IBM")
    assert read(saved(MESSAGES, LOBSTER_NAME), symbols=["IBM"]) == []


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (MESSAGES + "36001.1,3,11,10", "line 3: The table has 6 columns, and this row 4"),
        (MESSAGES + "36001.1,8,11,1,1,1", 'line 3: "type" must be from 1 to 7'),
        (MESSAGES + "36001.1,1,12,1,100,0", 'line 3: "direction" must be 1 or -1'),
        (MESSAGES + "36001.1,1,12,-5,100,1", 'line 3: "size" must be from 0'),
        (MESSAGES + f"36001.1,1,12,5,{10**25},1", "line 3: .price .* must be from 0"),
        (MESSAGES + "35000.1,1,12,1,100,1", "line 3: Time goes back"),
        (MESSAGES + "36001.1,1,1.5E+16,1,100,1", "line 3: .* lost its last digits"),
        (MESSAGES + "36001.1,1,12,5,10.05,1", "line 3: .*times 10,000"),
        (MESSAGES.replace("1200", "#N/A"), "line 1: This is no LOBSTER message"),
        ("time,type,nr,price,size,way\n" + MESSAGES, "out of LOBSTER's order"),
        ("100500,200,100400,300,5,7\n", "no LOBSTER message"),
        ("DT,EX,BID,BIDSIZ,ASK\n", 'line 1: .* no column "asksiz"'),
        ("ts_recv,action,side,depth,price,size\n", "replay needs mbo"),
        (f"{MBO_HEADER}\n2025-07-17T14:00:00Z,2,1,Q,B,1,1,1,0,XYZ", 'line 2: "action" must be'),
        ('{"type": "order"}\n', "This is JSON"),
        ("Dear reader,\n", "is not LOBSTER messages, ITCH"),
        ("", "is empty"),
    ],
)
def test_faults(saved, text, cause):
    with pytest.raises(ArcaError, match=cause):
        read(saved(text))


@pytest.mark.parametrize("form", QUOTE_FORMS)
def test_taq_forms(saved, form):
    assert read(saved(QUOTE_FORMS[form], "quotes_20180102.csv")) == QUOTE


def test_the_away_market_is_firm_quotes_and_last_sales_of_other_venues_in_order_of_time(saved):
    quotes = saved(
        "DT,EX,BID,BIDSIZ,ASK,ASKSIZ,QU_COND,SYMBOL\n"
        "2018-01-02 10:00:01,P,10,1,11,1,R,XYZ\n"
        "2018-01-02 10:00:02,N,10,1,0,0,R,XYZ\n"
        "2018-01-02 10:00:02,N,20,1,21,1,R,ABC\n"
        "2018-01-02 10:00:04,N,10,1,11,1,C,XYZ\n"
        "2025-11-03 10:00:00,N,10,40,11,80,R,XYZ\n"
    )
    trades = saved(
        "DT,EX,SYMBOL,COND,SIZE,PRICE,CORR\n"
        "2018-01-02 10:00:03,D,XYZ,F I,7,10.0051,0\n"
        "2018-01-02 10:00:03,N,XYZ,M,900,10,0\n"
        "2018-01-02 10:00:03,N,XYZ,,100,10,8\n",
        "trades.csv",
    )
    assert [[*away.to_dict().values()][2:] for _, away in read_away([trades, quotes], "XYZ")] == [
        ["N", "10.00", 100, 0],
        ["D", "10.0051", 7],
        ["N", 0, 0],
        ["N", "10.00", 40, "11.00", 80],
    ]
    with pytest.raises(ArcaError, match="no away quote or trade of IBM"):
        list(read_away([quotes], "IBM"))


def mbo(*rows):
    lines = [f"2025-07-17T14:00:0{n}.5Z,{row.replace(' ', ',')},XYZ" for n, row in enumerate(rows)]
    return "\n".join([MBO_HEADER, *lines])


def test_a_databento_fill_and_its_cancel_are_one_execution(saved):
    text = mbo(
        "2 1 A B 10.05 100 7 128",
        "2 1 T A 10.05 30 0 0",
        "2 1 F B 10.05 30 7 0",
        "2 1 C B 10.05 30 7 128",
        "2 1 C B 10.05 20 7 128",
        "2 1 M B 10.04 50 7 128",
        "2 1 R N  0 0 8",
    )
    assert said(saved(text)) == [
        "add XYZ 7 buy 100 10.05",
        "execute XYZ 7 30 10.05",
        "reduce XYZ 7 20 10.05",
        "modify XYZ 7 buy 50 10.04",
        "clear XYZ 0",
    ]


def test_databento_publishers_are_books_or_away_quotes(saved):
    text = mbo(
        "39 1 A B 10.05 100 7 128",
        "41 1 A B 10.01 200 0 64",
        "41 1 A A 10.09 300 0 192",
        "41 1 T N 10.05 5 0 128",
        "41 1 A B  0 0 192",
        "43 1 A A 10.02 100 7 128",
    )
    assert said(saved(text)) == [
        "add XYZ 7 buy 100 10.05",
        "away_quote XYZ publisher-41 10.01 200 10.09 300",
        "away_trade XYZ publisher-41 10.05 5",
        "away_quote XYZ publisher-41 0 10.09 300",
        "add XYZ@43 7 sell 100 10.02",
    ]


def test_databento_raw_prices_and_times(saved):
    rows = ["1752760800500000000,2,1,A,B,100000,1,7,128,XYZ"]
    rows += ["1752760801500000000,2,1,A,A,10050000000,1,8,128,XYZ"]
    pretty = mbo("2 1 A B 0.0001 1 7 128", "2 1 A A 10.05 1 8 128")
    assert (
        read(saved("\n".join([MBO_HEADER, *rows])))
        == read(saved(pretty))
        == [
            ("2025-07-17 10:00:00.500", "add XYZ 7 buy 1 0.0001"),
            ("2025-07-17 10:00:01.500", "add XYZ 8 sell 1 10.05"),
        ]
    )
