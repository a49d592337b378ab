"""From a JSON object to a command.

Only the form is checked here, and a fault is a CommandError. An order with a value that the rules
refuse (an unknown kind, a bad price) is still a command: the engine rejects it, with a reason.
"""

from collections.abc import Callable
from typing import Final

import orjson

from arca.protocol import commands
from arca.protocol.commands import EVERY_SYMBOL, OUR_VENUE, Command
from arca.protocol.errors import CommandError
from arca.protocol.modifiers import UNMODIFIED, Modifiers, parse_modifiers
from arca.protocol.numbering import MOST_SYMBOL_INDEX
from arca.protocol.order_fields import MODIFIERS, ORDER_FIELDS, PLAIN_FIELDS
from arca.protocol.prices import BAD_PRICE, NO_PRICE, SUB_PENNY
from arca.protocol.rules import parse_rules
from arca.protocol.times import NEVER
from arca.protocol.values import (
    Fields,
    optional_amount,
    optional_count,
    optional_size,
    optional_text,
    read_count,
    read_flag,
    read_size,
    read_text,
    wrong_value,
)

DEFAULT_USER: Final = "trader"
MAX_SYMBOL_LENGTH: Final = 32

_EVERYWHERE: Final = ("type", "time")
_REQUEST: Final = ("symbol", "user", "id", "ref")
FIELDS: Final[dict[str, tuple[str, ...]]] = {
    "order": (*ORDER_FIELDS, "ref"),
    "cancel": _REQUEST,
    "reduce": (*_REQUEST, "by", "side"),
    "replace": (*_REQUEST, "new_id", "qty", "price", "side", "kind", "tif", "terms"),
    "route_report": ("symbol", "user", "id", "venue", "filled"),
    "cancel_all": ("symbol", "user", "reason", "keep_auction_orders"),
    "away_quote": ("symbol", "venue", "bid", "bid_qty", "ask", "ask_qty"),
    "away_trade": ("symbol", "venue", "price", "qty"),
    "bands": ("symbol", "lower", "upper", "reference"),
    "halt": ("symbol", "all", "reason", "seconds", "luld"),
    "resume": ("symbol", "all", "reason", "luld"),
    "short_sale_test": ("symbol", "on"),
    "index": ("value", "prior_close"),
    "bust": ("symbol", "trade_id"),
    "corporate_action": ("symbol", "dividend", "split"),
    "symbol": (
        "symbol",
        "listing",
        "prior_close",
        "round_lot",
        "luld_tier",
        "median_spread",
        "auctions",
        "symbol_index",
    ),
    "book": ("symbol",),
    "clock": ("symbol",),
    "transition": ("mark", "date", "midnight", "half_day"),
}
_ALLOWED: Final = {name: frozenset((*keys, *_EVERYWHERE)) for name, keys in FIELDS.items()}
_PLAIN_ORDER: Final = frozenset((*PLAIN_FIELDS, "ref", *_EVERYWHERE))


def decode_line(line: bytes | str) -> Fields:
    try:
        fields = orjson.loads(line)
    except orjson.JSONDecodeError as error:
        raise CommandError(f"This is not JSON: {error.msg} at column {error.colno}.") from None
    if not isinstance(fields, dict):
        raise CommandError('A command is a JSON object with a "type".')
    return fields


def parse_command(fields: Fields) -> Command:
    """The command that a JSON object spells.

    `time` and `ref` are allowed but not read: they are for whoever delivers the command.
    """
    name = read_text(fields, "type")
    parser = _PARSERS.get(name)
    if parser is None:
        raise CommandError(f"There is no command of type {name!r}.")
    return parser(fields)


def refuse_type(fields: Fields) -> None:
    """Refuses `type` among the keyword arguments of a method that is named after its command."""
    if "type" in fields:
        raise CommandError('The method names the command, so it takes no "type"; see "kind".')


def _check_keys(fields: Fields, name: str) -> None:
    allowed = _ALLOWED[name]
    if allowed.issuperset(fields):
        return
    from difflib import get_close_matches

    key = next(str(key)[:40] for key in fields if key not in allowed)
    hints = get_close_matches(key.lower(), FIELDS[name], n=1)
    hint = f'; did you mean "{hints[0]}"?' if hints else "."
    raise CommandError(f"The {name} command has no field {key!r}{hint}")


def _reason(fields: Fields) -> str:
    return "" if fields.get("reason") == "" else read_text(fields, "reason", "")


def _limit(fields: Fields) -> int:
    amount = optional_amount(fields, "price")
    return NO_PRICE if amount is None else amount or BAD_PRICE


def _optional_price(fields: Fields, key: str) -> int | None:
    amount = optional_amount(fields, key)
    if amount is not None and amount <= 0:
        raise wrong_value(key, fields[key], "a price above zero, with at most six decimals")
    return amount


def _price(fields: Fields, key: str) -> int:
    price = _optional_price(fields, key)
    if price is None:
        raise wrong_value(key, None, "a price")
    return price


def _quoted_price(fields: Fields, key: str) -> int:
    price = _optional_price(fields, key) or NO_PRICE
    if price % SUB_PENNY:
        raise wrong_value(key, fields[key], "a price with at most four decimals")
    return price


def check_symbol(symbol: str) -> str:
    """Gives the symbol back if it can be part of a feed topic, where "|" ends it."""
    if not 0 < len(symbol) <= MAX_SYMBOL_LENGTH or "|" in symbol or not symbol.isprintable():
        wanted = f'1 to {MAX_SYMBOL_LENGTH} printable characters other than "|"'
        raise wrong_value("symbol", symbol, wanted)
    return symbol


def _venue(fields: Fields) -> str:
    venue = read_text(fields, "venue")
    if venue == OUR_VENUE:
        raise CommandError(f'"venue" names an away market, and "{OUR_VENUE}" is this one.')
    return venue


def parse_order(fields: Fields) -> commands.NewOrder:
    modifiers = UNMODIFIED
    if not _PLAIN_ORDER.issuperset(fields):
        _check_keys(fields, "order")
        modifiers = parse_modifiers(fields)
    kind = read_text(fields, "kind", "limit")
    return commands.NewOrder(
        read_text(fields, "symbol"),
        read_text(fields, "user", DEFAULT_USER),
        read_text(fields, "id"),
        read_text(fields, "side", "buy" if kind == "cross" else None),
        read_size(fields, "qty"),
        _limit(fields),
        kind,
        read_text(fields, "tif", "day"),
        modifiers,
    )


def _request(fields: Fields, name: str) -> tuple[str, str, str]:
    _check_keys(fields, name)
    return (
        read_text(fields, "symbol"),
        read_text(fields, "user", DEFAULT_USER),
        read_text(fields, "id"),
    )


def parse_cancel(fields: Fields) -> commands.Cancel:
    symbol, user, id = _request(fields, "cancel")
    return commands.Cancel(symbol, user, id)


def parse_reduce(fields: Fields) -> commands.Reduce:
    symbol, user, id = _request(fields, "reduce")
    return commands.Reduce(symbol, user, id, read_size(fields, "by"), optional_text(fields, "side"))


def parse_replace(fields: Fields) -> commands.Replace:
    symbol, user, id = _request(fields, "replace")
    return commands.Replace(
        symbol,
        user,
        id,
        read_text(fields, "new_id"),
        optional_size(fields, "qty"),
        _limit(fields),
        optional_text(fields, "side"),
        optional_text(fields, "kind"),
        optional_text(fields, "tif"),
        _terms(fields.get("terms")),
    )


def _terms(given: object) -> Modifiers | None:
    if given is None:
        return None
    if not isinstance(given, dict) or not given.keys() <= MODIFIERS.keys():
        raise wrong_value("terms", given, 'an object of modifiers, such as {"display_qty": 100}')
    return parse_modifiers(given) if given else UNMODIFIED


def _route_report(fields: Fields) -> Command:
    symbol, user, id = _request(fields, "route_report")
    return commands.RouteReport(symbol, user, id, _venue(fields), read_size(fields, "filled"))


def _cancel_all(fields: Fields) -> Command:
    _check_keys(fields, "cancel_all")
    symbol, user = read_text(fields, "symbol", ""), read_text(fields, "user", "")
    if not symbol and not user:
        raise CommandError('The cancel_all command needs a "user", a "symbol" or both.')
    reason = read_text(fields, "reason", "operator")
    return commands.CancelAll(symbol, user, reason, read_flag(fields, "keep_auction_orders"))


def _quote_side(fields: Fields, price_key: str, qty_key: str) -> tuple[int, int]:
    price = _quoted_price(fields, price_key)
    qty = 0 if price == NO_PRICE else read_count(fields, qty_key, 0)
    return (price if qty else NO_PRICE), qty


def parse_away_quote(fields: Fields) -> commands.AwayQuote:
    _check_keys(fields, "away_quote")
    bid, bid_qty = _quote_side(fields, "bid", "bid_qty")
    ask, ask_qty = _quote_side(fields, "ask", "ask_qty")
    return commands.AwayQuote(
        read_text(fields, "symbol"), _venue(fields), bid, bid_qty, ask, ask_qty
    )


def _away_trade(fields: Fields) -> Command:
    _check_keys(fields, "away_trade")
    symbol, price = read_text(fields, "symbol"), _price(fields, "price")
    return commands.AwayTrade(symbol, _venue(fields), price, read_count(fields, "qty", 1))


def _bands(fields: Fields) -> Command:
    _check_keys(fields, "bands")
    lower, upper = _quoted_price(fields, "lower"), _quoted_price(fields, "upper")
    if upper != NO_PRICE and lower > upper:
        raise CommandError('"lower" is above "upper".')
    reference = _optional_price(fields, "reference") or NO_PRICE
    return commands.SetBands(read_text(fields, "symbol"), lower, upper, reference)


def _symbol_or_all(fields: Fields) -> str:
    if not read_flag(fields, "all"):
        return read_text(fields, "symbol")
    if fields.get("symbol") is not None or read_flag(fields, "luld"):
        raise CommandError('"all" goes with neither "symbol" nor "luld".')
    return EVERY_SYMBOL


def _halt(fields: Fields) -> Command:
    _check_keys(fields, "halt")
    seconds = optional_count(fields, "seconds", 1, 10**8)
    return commands.Halt(
        _symbol_or_all(fields), _reason(fields), seconds, read_flag(fields, "luld")
    )


def _resume(fields: Fields) -> Command:
    _check_keys(fields, "resume")
    return commands.Resume(_symbol_or_all(fields), _reason(fields), read_flag(fields, "luld"))


def _short_sale_test(fields: Fields) -> Command:
    _check_keys(fields, "short_sale_test")
    if fields.get("on") is None:
        raise wrong_value("on", None, "true or false")
    return commands.ShortSaleTest(read_text(fields, "symbol"), read_flag(fields, "on"))


def _index(fields: Fields) -> Command:
    _check_keys(fields, "index")
    prior_close = _optional_price(fields, "prior_close") or NO_PRICE
    return commands.Index(_price(fields, "value"), prior_close)


def _bust(fields: Fields) -> Command:
    _check_keys(fields, "bust")
    return commands.Bust(read_text(fields, "symbol"), read_count(fields, "trade_id", 1, NEVER))


def _corporate_action(fields: Fields) -> Command:
    _check_keys(fields, "corporate_action")
    symbol, split = read_text(fields, "symbol"), fields.get("split")
    if (split is None) == (fields.get("dividend") is None):
        raise CommandError('A corporate action has either a "dividend" or a "split".')
    if split is None:
        return commands.CorporateAction(symbol, _price(fields, "dividend"))
    if not isinstance(split, list | tuple) or len(split) != 2:
        raise wrong_value("split", split, "[new, old] shares, such as [2, 1]")
    new, old = [read_count({"split": shares}, "split", 1, 10_000) for shares in split]
    return commands.CorporateAction(symbol, NO_PRICE, new, old)


def _symbol(fields: Fields) -> Command:
    _check_keys(fields, "symbol")
    return commands.ListSymbol(
        check_symbol(read_text(fields, "symbol")),
        optional_text(fields, "listing"),
        _optional_price(fields, "prior_close"),
        optional_count(fields, "round_lot", 1, 1_000_000),
        optional_count(fields, "luld_tier", 1, 2),
        _optional_price(fields, "median_spread"),
        None if fields.get("auctions") is None else read_flag(fields, "auctions"),
        optional_count(fields, "symbol_index", 1, MOST_SYMBOL_INDEX),
    )


def _book(fields: Fields) -> Command:
    _check_keys(fields, "book")
    return commands.ShowBook(read_text(fields, "symbol"))


def _clock(fields: Fields) -> Command:
    _check_keys(fields, "clock")
    return commands.Clock()


def _config(fields: Fields) -> Command:
    settings = {key: value for key, value in fields.items() if key not in _EVERYWHERE}
    return commands.Configure(parse_rules(settings))


def _transition(fields: Fields) -> Command:
    _check_keys(fields, "transition")
    mark, date = read_text(fields, "mark"), read_text(fields, "date")
    midnight = read_count(fields, "midnight", 0, NEVER)
    return commands.Transition(mark, date, midnight, read_flag(fields, "half_day"))


_PARSERS: Final[dict[str, Callable[[Fields], Command]]] = {
    "order": parse_order,
    "cancel": parse_cancel,
    "reduce": parse_reduce,
    "replace": parse_replace,
    "route_report": _route_report,
    "cancel_all": _cancel_all,
    "away_quote": parse_away_quote,
    "away_trade": _away_trade,
    "bands": _bands,
    "halt": _halt,
    "resume": _resume,
    "short_sale_test": _short_sale_test,
    "index": _index,
    "bust": _bust,
    "corporate_action": _corporate_action,
    "symbol": _symbol,
    "book": _book,
    "clock": _clock,
    "config": _config,
    "transition": _transition,
}
