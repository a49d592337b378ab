import gzip
import re
import tomllib

import msgspec
import pytest

from arca.protocol.errors import ArcaError
from arca.protocol.rules import Rules
from arca.services.config import Config, load_config, parse_config
from arca.services.config.passwords import hash_password, password_matches
from arca.services.config.template import config_template
from support.shared import ROOT, shared_path

CLEAN = """\
version = 1

[exchange]
symbols = ["XYZ", "ABC"]
sync = false

[clock]
at = "2016-09-01T15:30"
speed = 2.5

[limits]
order_qty = 1000

[symbols.XYZ]
prior_close = "10.05"

[users."Zoë"]
role = "market_data"
open_orders = 5

[rules]
luld = "given"
core_close_time = "16:30"
crumble_threshold = 0.125
"""


def test_a_file_gives_its_values_and_the_defaults_for_the_rest():
    config = parse_config(CLEAN)
    assert config.rules == Rules(luld="given", core_close_time="16:30", crumble_threshold=0.125)
    assert (config.exchange.sync, config.clock.speed, config.network.port) == (False, 2.5, 7400)
    assert [each.to_dict() for each in config.listings()] == [
        {"type": "symbol", "symbol": "XYZ", "prior_close": "10.05"},
        {"type": "symbol", "symbol": "ABC"},
    ]
    assert (config.limits_for("Zoë").open_orders, config.limits_for("Zoë").order_qty) == (5, 1000)
    assert config.limits_for("anyone") == config.limits
    assert msgspec.json.decode(msgspec.json.encode(config), type=Config) == config


def test_only_a_file_that_was_named_must_exist(tmp_path):
    assert load_config(tmp_path) == Config()
    with pytest.raises(ArcaError, match=r"other\.toml"):
        load_config(tmp_path, tmp_path / "other.toml")


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace(" = ", "\t=\t").encode(),
        gzip.compress(CLEAN.encode()),
        f"Our test exchange, September\n\n{CLEAN}".encode(),
    ],
    ids=["bom", "utf16", "utf16_without_bom", "crlf", "cr", "tabs", "gzip", "title"],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, saved):
    (tmp_path / "arca.toml").write_bytes(saved)
    assert load_config(tmp_path) == parse_config(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("[exchange]", "[Exchange]"),
        ("order_qty", "ORDER-QTY"),
        ("= 1000", '= "1000"'),
        ("= 1000", "= 1e3"),
        ("luld = ", "luld\u00a0=\u00a0"),
        ("false", "FALSE  # for speed"),
        ('"given"', '"GIVEN"'),
        ('"market_data"', '"Market Data"'),
        ('"10.05"', "10.05"),
        ('"10.05"', '"$10.050"'),
        ('"10.05"', "10,05"),
        ("0.125", "0,125"),
        ('"16:30"', "16:30:00"),
        ('"16:30"', "16:30"),
        ('"16:30"', '"4:30 PM"'),
        ('"2016-09-01T15:30"', "2016-09-01 15:30:00"),
        ('"2016-09-01T15:30"', '"2016/9/1 3:30pm"'),
    ],
)
def test_other_spellings_mean_the_same(clean, typed):
    assert clean in CLEAN
    assert parse_config(CLEAN.replace(clean, typed)) == parse_config(CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[network]\nprot = 1", "`network.prot` is not a setting (did you mean `network.port`?)"),
        ("shards = 2", "`shards` is not a setting (did you mean `exchange.shards`?)"),
        ("[netwrk]", "`netwrk` is not a setting (did you mean `network`?)"),
        ("[network]\nport = 70000", "`network.port` must be a whole number"),
        ("[network]\nport = true", "`network.port` must be a whole number"),
        ("[network]\nport = 1\nPort = 2", "`network.port` is given twice"),
        ("[network]\nport = 1\nport = 2", "line 3: the value of `port`"),
        ('[network]\nhost = "tcp://a:1"', "`network.host` must be a host's name"),
        ('[network]\nhost = "127.0.0.256"', "`network.host` must be a host's name"),
        ("[network]\nhost = localhost", "line 2: the value of `host` is not valid TOML (text goes"),
        ("[network]\nhost = “localhost”", "curly quotes"),
        ("[exchange]\nshards = 1.5", "`exchange.shards` must be a whole number"),
        ("[exchange]\nshards = 2\nremote_shards = [2]", "`exchange.remote_shards` must be below"),
        ('[exchange]\nsymbols = "XYZ"', "`exchange.symbols` must be a list"),
        ('[exchange]\nsymbols = ["A", "B|C"]', "`exchange.symbols[1]` must be a symbol"),
        ('[exchange]\nsymbol_files = ["C:\\data"]', "'single quotes'"),
        ('[exchange]\nsymbol_files = ["C:\\new"]', "'single quotes'"),
        ('symbols = ["XYZ"]', "a list belongs in `exchange.symbols`"),
        ("[symbols.XYZ]\nprior_close = 0", "`symbols.XYZ.prior_close` must be a price"),
        ('[symbols.XYZ]\nprior_close = "1,234"', "`symbols.XYZ.prior_close` must be a price"),
        ("[symbols.BRK.B]", 'write [symbols."BRK.B"]'),
        ("[limits]\norder_qty = 1,000", "line 2: the value of `order_qty`"),
        ('[users.ann]\nrole = "root"', '`users.ann.role` must be "'),
        ('[clock]\nat = "01/02/2016 10:00"', "`clock.at` must be a time"),
        ("[clock]\nspeed = nan", "`clock.speed` must be a number"),
        ("[away]\nvenues = []", "`away.venues` must be a list of 1 to 100"),
        ("[rules]\nprice_tiers = [1]", "`rules.price_tiers` must be a list of 2"),
        ("[rules]\nluld_tier1_percent = 100", "`rules.luld_tier1_percent` must be a number"),
        ('[rules]\ncore_open_time = "25:00"', "`rules.core_open_time` must be a time of day"),
        ('[rules]\ncore_open_time = "09:00"', "`rules.core_open_time` is before"),
        ("version = 2\nsomething_new = 1", "needs a newer release"),
        ("shards: 2", "line 1"),
        ("a = " + "[" * 5000, "too deeply nested"),
        ("version = " + "9" * 5000, "too long"),
    ],
    ids=lambda text: text[:40],
)
def test_a_mistake_is_reported_with_its_key(text, message):
    with pytest.raises(ArcaError, match=f"^arca.toml.*{re.escape(message)}"):
        parse_config(text)


@pytest.mark.parametrize("value", ["73519", "s73519", '"scrypt$1$73519"'])
def test_no_message_shows_a_password(value):
    with pytest.raises(ArcaError, match="fix_password") as caught:
        parse_config(f"[users.ann]\nfix_password = {value}")
    assert "73519" not in str(caught.value)


@pytest.mark.parametrize("store", [str, hash_password])
def test_a_password_is_kept_as_it_is_or_hashed(store):
    stored = parse_config(f'[users.ann]\nfix_password = "{store("pä ss")}"').fix_passwords["ann"]
    assert [password_matches(stored, each) for each in ("pä ss", "pa ss", "")] == [1, 0, 0]
    assert password_matches(stored, stored) == (store is str)


@pytest.mark.parametrize(
    ("network", "secured"),
    [
        ('host = "localhost"', False),
        ('host = "::1"', False),
        ("secure = true", True),
        ('host = "0.0.0.0"', True),
        ('host = "*"', True),
        ('host = "localhost.example"', True),
        ('connect_host = "main.example"', True),
    ],
)
def test_all_but_loopback_needs_keys(network, secured):
    assert parse_config(f"[network]\n{network}").network.secured == secured


def test_symbol_files_are_found_beside_the_file_and_a_table_overrides_them(tmp_path):
    (tmp_path / "list.csv").write_text("symbol,round_lot,prior_close\nAAA,10,5.00\nBBB,100,6.00\n")
    text = '[exchange]\nsymbol_files = ["list.csv"]\n[symbols.AAA]\nprior_close = 7'
    (tmp_path / "arca.toml").write_text(text)
    facts = [(s.symbol, s.round_lot, s.prior_close) for s in load_config(tmp_path).listings()]
    assert facts == [("AAA", 10, 7_000_000), ("BBB", 100, 6_000_000)]


@pytest.mark.parametrize("name", ["otherlisted.txt", "ARCASymbolMapping.txt"])
def test_a_real_symbol_directory_can_be_listed(name):
    config = parse_config(f"[exchange]\nsymbol_files = ['{shared_path(f'data/symbols/{name}')}']")
    listings = {each.symbol: each.listing for each in config.listings()}
    assert len(listings) > 5000
    assert listings["SPY"] == "arca" != listings["IBM"]


def uncommented(template):
    return re.sub(r"(?m)^#(?! )", "", template)


def test_the_template_changes_nothing_and_shows_the_true_defaults():
    assert parse_config(config_template()) == Config()
    without_examples = re.sub(r"(?m)For example:\n.*$|^#\[(?:.*\n)*?\n\n", "", config_template())
    assert parse_config(uncommented(without_examples)) == Config()
    assert "\ncore_open_time = " in uncommented(without_examples)


def test_every_setting_is_in_the_template_and_in_the_manual():
    text = uncommented(config_template())
    tables, parsed = tomllib.loads(text), msgspec.to_builtins(parse_config(text))
    manual = (ROOT / "docs/configuration.md").read_text()
    del parsed["version"]
    for name, table in parsed.items():
        written = tables[name]
        if name in ("symbols", "users"):
            [table], [written] = table.values(), written.values()
        assert list(written) == list(table)
        assert [key for key in table if f"`{key}`" not in manual] == []
