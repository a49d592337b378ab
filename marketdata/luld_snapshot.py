"""One symbol's LULD state as plain data, and back.

The keys are fixed for ever. Where an older snapshot lacks one, the attribute keeps its first value.
"""

from typing import Any

from arca.marketdata.luld_symbol import SymbolLuld


def dump_symbol(symbol: SymbolLuld) -> dict[str, Any]:
    return {
        "trading": symbol.trading,
        "listed_here": symbol.listed_here,
        "prior_close": symbol.prior_close,
        "round_lot": symbol.round_lot,
        "tier": symbol.tier,
        "core_open": symbol.core_open,
        "core_close": symbol.core_close,
        "bid": symbol.bid,
        "ask": symbol.ask,
        "lower": symbol.lower,
        "upper": symbol.upper,
        "limit_price": symbol.limit_price,
        "pause_at": symbol.pause_at,
        "first_reference": symbol.first_reference,
        "reference": symbol.reference,
        "reference_ts": symbol.reference_ts,
        "computed_lower": symbol.computed_lower,
        "computed_upper": symbol.computed_upper,
        "test_at": symbol.test_at,
        "reshape_at": symbol.reshape_at,
        "trades": [[ts, price] for ts, price in symbol.trades],
    }


def load_symbol(symbol: SymbolLuld, data: dict[str, Any]) -> None:
    symbol.trading = data.get("trading", symbol.trading)
    symbol.listed_here = data.get("listed_here", symbol.listed_here)
    symbol.prior_close = data.get("prior_close", symbol.prior_close)
    symbol.round_lot = data.get("round_lot", symbol.round_lot)
    symbol.tier = data.get("tier", symbol.tier)
    symbol.core_open = data.get("core_open", symbol.core_open)
    symbol.core_close = data.get("core_close", symbol.core_close)
    symbol.bid = data.get("bid", symbol.bid)
    symbol.ask = data.get("ask", symbol.ask)
    symbol.lower = data.get("lower", symbol.lower)
    symbol.upper = data.get("upper", symbol.upper)
    symbol.limit_price = data.get("limit_price", symbol.limit_price)
    symbol.pause_at = data.get("pause_at", symbol.pause_at)
    symbol.first_reference = data.get("first_reference", symbol.first_reference)
    symbol.reference = data.get("reference", symbol.reference)
    symbol.reference_ts = data.get("reference_ts", symbol.reference_ts)
    symbol.computed_lower = data.get("computed_lower", symbol.computed_lower)
    symbol.computed_upper = data.get("computed_upper", symbol.computed_upper)
    symbol.test_at = data.get("test_at", symbol.test_at)
    symbol.reshape_at = data.get("reshape_at", symbol.reshape_at)
    for ts, price in data.get("trades", []):
        symbol.trades.append((ts, price))
        symbol.price_sum += price
