"""Small, valid inputs of every format, which fuzzing starts from."""

import re
import struct
import tomllib

import databento_dbn as dbn
import orjson
import zstandard

from arca.services.config.template import config_template
from support import nyse_files as nyse

NOW = 1_472_738_400 * 10**9

ODD_VALUES = orjson.loads(
    r"""[null, true, false, 0, 1, -1, 2, 100, 0.5, 1e-7, 1e308, 18446744073709551615, "", " ", "0",
    "-1", "NaN", "1e99", "0.0000001", "9999999.999999", "\u0000", "\u0663", "a|b", "a\nb", "arca",
    "~nobody/x", "09:30", "23:59:59.999999999", "2016-02-30", "0001-01-01T00:00+23:59", "order",
    "9999-12-31T23:59", [], [[]], [0], [1, 1], [3, 2, 1], ["core"], [null, null], {}, {"a": 1}]"""
)
EXAMPLE = tomllib.loads(re.sub(r"(?m)^#(?! )", "", config_template()))
SETTINGS = [f"{table}.{key}" for table in list(EXAMPLE)[1:] for key in EXAMPLE[table]]
SETTINGS += [f"symbols.A.{key}" for key in EXAMPLE["symbols"]["XYZ"]]
SETTINGS += [f"users.b.{key}" for key in EXAMPLE["users"]["ann"]]
COMMANDS = b"""\
{"type":"order","symbol":"X","id":"A","side":"buy","qty":100,"price":"10.05","time":"09:30:00.1"}
{"type":"order","symbol":"X","id":"B","side":"sell","qty":9,"price":1e1,"kind":"primary_peg",\
"offset":0.01,"sessions":["core"],"iso":true,"stp":"decrement","tif":"gtd","expires":"2016-09-02"}
{"type":"replace","symbol":"X","id":"A","new_id":"C","qty":200,"time":"2016-09-01T10:00:00-04:00"}
{"type":"reduce","symbol":"X","id":"C","by":1}
{"type":"away_quote","symbol":"X","venue":"V","bid":"9.99","bid_qty":100,"ask":null}
{"type":"away_trade","symbol":"X","venue":"V","price":10,"qty":100}
{"type":"bands","symbol":"X","lower":"9","upper":"11"}
{"type":"halt","all":true,"seconds":5}
{"type":"short_sale_test","symbol":"X","on":true}
{"type":"index","value":"1860","prior_close":2000}
{"type":"bust","symbol":"X","trade_id":1}
{"type":"corporate_action","symbol":"X","split":[2,1]}
{"type":"symbol","symbol":"X","prior_close":"10","round_lot":10,"luld_tier":1}
{"type":"config","luld":"given","price_tiers":[1,2],"core_open_time":"09:31"}
""".splitlines(keepends=True)
TOML = b"""\
version = 1
[exchange]
symbols = ["XYZ"]
sync = True
[network]
host = "::1"
[clock]
at = "2016-09-01 3:30 pm"
[symbols.XYZ]
prior_close = 10,05
[users.ann]
role = "trader"
fix_password = "x"
[rules]
price_tiers = [25, 50.5]
core_open_time = 09:31:00
"""
KEY = b"""\
version = 1
user = "ann"
role = "trader"
public_key = "%b"
secret_key = "%b"
server_key = "%b"
""" % ((b"0" * 40,) * 3)
FIX_HEAD = "49=ann|56=ARCX|34=2|52=20160901-14:00:00.000|"
FIX_ORDER = f"35=D|{FIX_HEAD}11=A|21=1|55=XYZ|54=1|60=20160901-14:00:00|38=100|44=10.05|"
PILLAR_TERMS = "55=XYZ|54=2|40=2|44=10.05|59=0|386=1|336=2|528=A|"
PILLAR_ORDER = f"35=D|{FIX_HEAD}115=ABCD|116=D1|11=P|38=300|{PILLAR_TERMS}111=100|7928=N|"
FIX = [
    PILLAR_ORDER.replace("11=P", "11=Q"),
    f"35=G|{FIX_HEAD}115=ABCD|11=Q|41=P|38=200|{PILLAR_TERMS}18=M|20013=1|1=X|",
    f"35=F|{FIX_HEAD}115=ABCD|11=Q|41=P|55=XYZ|54=2|",
    f"35=F|{FIX_HEAD}115=ABCD|11=Q|37=9|55=XYZ|54=2|",
    f"35=A|{FIX_HEAD}98=0|108=30|95=3|96=a|b|",
    f"{FIX_ORDER}40=2|59=6|432=20160902|111=100|388=0|389=0.02|386=1|336=2|",
    f"{FIX_ORDER.replace('54=1', '54=5')}40=1|114=N|9303=D|",
    f"{FIX_ORDER}40=P|18=R|211=-0.01|110=100|59=6|126=20160902-20:00:00|",
]
CSV = b"time;Symbol;ID;Side;Qty;Price;Expires\n9/21/2016 9:30 AM;XYZ;A;BUY;1.000;10,05;2 Sep 2016\n"

ITCH = [
    struct.pack(
        ">c4x6sQcI8sI", b"A", (34_200 * 10**9).to_bytes(6), 1, b"B", 100, b"XYZ     ", 10**5
    ),
    struct.pack(">c4x6sQIQ", b"E", (34_201 * 10**9).to_bytes(6), 1, 40, 1),
    struct.pack(">c4x6sQQII", b"U", (34_202 * 10**9).to_bytes(6), 1, 2, 50, 99_000),
    struct.pack(">c4x6sQ", b"D", (34_203 * 10**9).to_bytes(6), 2),
]
DBN_HEAD = dbn.Metadata("X", 0, dbn.SType.RAW_SYMBOL, dbn.SType.INSTRUMENT_ID, dbn.Schema.MBO)
DBN = DBN_HEAD.encode() + b"".join(
    bytes(dbn.MBOMsg(2, 1, NOW, 7, 10**10, 100, action, dbn.Side.BID, NOW))
    for action in (dbn.Action.ADD, dbn.Action.FILL, dbn.Action.CANCEL)
)
NYSE_ROWS = ["add 1 B 100 10.00", "execute 1 40 10.00", "modify 1 70 10.00", "replace 1 2 5 9.99"]
NYSE_ROWS += ["status 4 P E", "cross 9 10.00", "clear", "refresh 3 S 5 10.01", "delete 3"]
NYSE_MESSAGES = nyse.messages(NYSE_ROWS)
NYSE_SENT = nyse.on(nyse.LINE_A, nyse.packets(NYSE_MESSAGES, each=8))
RECORDED = [
    nyse.csv_text(NYSE_ROWS).encode(),
    nyse.pcap(NYSE_SENT),
    nyse.pcapng(NYSE_SENT),
    b"XYZ|XYZ|7|P|P|B|100|4|1|E|\n",
    DBN,
    zstandard.compress(DBN),
    b"".join(len(message).to_bytes(2) + message for message in ITCH),
    b"".join(ITCH),
    b"".join(
        b'{"ts_recv":"%d","hd":{"publisher_id":2,"instrument_id":1},"action":"%c","side":"B",'
        b'"price":"5510000000","size":100,"order_id":"7","flags":130}\n' % (NOW, action)
        for action in b"AMTFC"
    ),
    b"34200.1,1,7,100,100500,1\n34200.2,4,7,40,100500,1\n34201,2,7,9,100500,1\n34202,7,0,0,-1,-1\n",
    b"DT,EX,BID,BIDSIZ,OFR,OFRSIZ,SYMBOL\n2018-01-02 09:30:00.115,N,10.01,2,10.03,1,XYZ\n",
    b"DT,EX,SYMBOL,COND,SIZE,PRICE,CORR\n2018-01-02 09:30:00.115,N,XYZ,F,100,10.02,0\n",
    b"ts_recv,ts_event,rtype,publisher_id,instrument_id,action,side,price,size,order_id,flags,symbol\n"
    + b"".join(
        b"%b,%b,160,2,1,%c,B,5.51,100,7,130,XYZ\n" % (*[b"2025-07-17T14:00:00.1Z"] * 2, action)
        for action in b"AMTFC"
    ),
]
