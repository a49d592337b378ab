"""An input to the exchange, told as the cause of what then happened to an order."""

from arca.protocol import commands, states
from arca.protocol.prices import price_text
from arca.research.explain.scene import Scene
from arca.research.explain.words import order_name, quote_text, shares, terms

_MARKS = {
    "pre_open": "A new trading day began",
    "early_freeze": "The freeze before the Early Open Auction began",
    "early_open": "It was time for the Early session",
    "core_freeze": "The freeze before the Core Open Auction began",
    "core_open": "It was time for the Core session",
    "primary_return": "It was time for Primary Until 9:45 Orders to come back",
    "primary_send": "It was time for Primary After 3:55 Orders to leave",
    "close_freeze": "The freeze before the Closing Auction began",
    "core_close": "The Core session ended",
    "late_close": "The trading day ended",
}


def cause(command: commands.Command, scene: Scene, reader: str, id: str) -> str:
    """The input in words, for the story of the order `id` of `reader`."""
    if isinstance(command, commands.Request):
        own = (command.user, command.id) == (reader, id)
        name = order_name(command.user, command.id, reader)
        told = _request(command, "it" if own else name, "Its owner" if own else command.user)
    else:
        told = _market_input(command, scene)
    if scene.pbbo != scene.pbbo_before:
        before, after = quote_text(*scene.pbbo_before), quote_text(*scene.pbbo)
        told += f", and the PBBO went from {before} to {after}"
    if scene.short_sale_test == scene.short_sale_test_before or command.type == "short_sale_test":
        return f"{told}."
    if scene.short_sale_test:
        return f"{told}. A fall from the prior close set off the short sale price test."
    return f"{told}. The short sale price test ran out."


def _request(request: commands.Request, name: str, sender: str) -> str:
    order = name if name == "it" else f"order {request.id}"
    if isinstance(request, commands.NewOrder):
        what = terms(request.side, request.qty, request.price, request.kind, request.tif)
        return f"{sender} sent order {request.id}, {what}"
    if isinstance(request, commands.RouteReport):
        return f"{request.venue} answered a route of {name}, with {shares(request.filled)} filled"
    if isinstance(request, commands.Reduce):
        return f"{sender} asked to reduce {order} by {shares(request.by)}"
    if isinstance(request, commands.Replace):
        size = "" if request.qty is None else f" for {shares(request.qty)}"
        limit = f" at {price_text(request.price)}" if request.price > 0 else ""
        return f"{sender} asked to replace {order} by order {request.new_id}{size}{limit}"
    return f"{sender} asked to cancel {order}"


def _market_input(command: commands.Command, scene: Scene) -> str:
    if scene.breaker_before and not scene.breaker:
        but = ", but the symbol itself stayed halted" if scene.state == states.HALTED else ""
        return f"The halt of the Level {scene.breaker_before} circuit breaker ended{but}"
    match command:
        case commands.Index():
            level = f", which set off the Level {scene.breaker} circuit breaker" * bool(
                scene.breaker
            )
            return f"The S&P 500 stood at {price_text(command.value)}{level}"
        case commands.ShortSaleTest():
            return f"The short sale price test was turned {'on' if command.on else 'off'}"
        case commands.Bust():
            return f"The operator busted trade {command.trade_id}"
        case commands.Revise():
            return "The exchange went on under another release's rules"
        case commands.AwayQuote() if command.bid or command.ask:
            return f"{command.venue} quoted {quote_text(command.bid, command.ask)}"
        case commands.AwayQuote():
            return f"{command.venue} withdrew its quote"
        case commands.AwayTrade():
            return f"{command.venue} traded {shares(command.qty)} at {price_text(command.price)}"
        case commands.SetBands():
            lower, upper = (price_text(p) if p else "none" for p in (command.lower, command.upper))
            return f"The Limit Up-Limit Down bands became {lower} and {upper}"
        case commands.Halt() if command.luld:
            return "A limit state lasted too long, so trading was paused"
        case commands.Halt():
            stopped = "Trading" if command.symbol else "The whole market"
            return f"{stopped} was halted" + (f" ({command.reason})" if command.reason else "")
        case commands.Resume():
            return "The pause ended" if command.luld else "The halt was lifted"
        case commands.CorporateAction() if command.dividend:
            return f"A dividend of {price_text(command.dividend)} took effect"
        case commands.CorporateAction():
            return f"A split of {command.new} for {command.old} took effect"
        case commands.CancelAll() if command.reason == "disconnect":
            return f"{command.user} fell silent, having asked for cancel-on-disconnect"
        case commands.CancelAll():
            whose = f"{command.user}'s" if command.user else "the symbol's"
            return f"All {whose} orders were to be cancelled"
        case commands.Transition() if command.mark in _MARKS:
            return _MARKS[command.mark]
        case commands.ListSymbol():
            return "The symbol's data changed"
        case commands.Configure():
            return "The rule parameters changed"
    return (
        "The Auction Processing Period ended"
        if scene.state_before == states.AUCTION
        else "Time passed"
    )
