"""The same market seen in a mirror: buying for selling, and prices reflected about $10.00."""

from decimal import Decimal

_PRICES = ("price", "working", "display", "bid", "ask", "lower", "upper", "reference")
_PAIRS = [("bid" + end, "ask" + end) for end in ("", "s", "_qty", "_venues")] + [("lower", "upper")]
_OPPOSITE = {one: other for pair in _PAIRS for one, other in (pair, pair[::-1])}
_OTHER_SIDE = {"buy": "sell", "sell": "buy", "sell_short": "buy", "sell_short_exempt": "buy"}


def mirrored(message):
    """Of a command or an event, as a JSON object."""
    if message.get("type") == "index":
        return message
    result = {}
    for key, value in message.items():
        if key in (*_PRICES, "prior_close") and value is not None:
            value = f"{20 - Decimal(value):f}"
        elif key in ("side", "aggressor"):
            value = _OTHER_SIDE.get(value)
        elif key in ("bids", "asks", "waiting"):
            value = [mirrored(entry) for entry in value]
        result[_OPPOSITE.get(key, key)] = value
    return result
