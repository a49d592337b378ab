"""Why an order had the price that it had, or had to wait: the quote or order behind it."""

from arca.engine.order_types.table import KINDS
from arca.engine.rulebook import citations as cite
from arca.protocol import states
from arca.protocol.events import Book, BookEntry
from arca.protocol.prices import price_text
from arca.protocol.reports import Accepted, Fill, Priced
from arca.research.explain import short_sales
from arca.research.explain.scene import Scene
from arca.research.explain.words import Side, cited, listed, order_name, quote_text, side_of

_MIDPOINT_KINDS = ("mpl", "mpl_alo")
_NEAR_PEGS = ("tracking", "primary_peg", "discretionary_peg")
_HIDDEN_PEGS = (*_MIDPOINT_KINDS, "tracking", "market_peg", "discretionary_peg")
_WAITS_FOR = {
    "moo": "the next opening or halt auction",
    "loo": "the next opening or halt auction",
    "moc": "the Closing Auction",
    "loc": "the Closing Auction",
}
_WAITS_IN = {
    states.AUCTION: "the Auction Processing Period to end",
    states.HALTED: "the halt to end",
    states.PAUSED: "the pause to end",
}


def price(order: Accepted, limit: int, priced: Priced, scene: Scene, book: Book) -> list[str]:
    side, working, display = side_of(order.side), priced.working_units, priced.display_units
    if not working:
        return []
    contra = book.asks if side.sign > 0 else book.bids
    if permitted := short_sales.held(order, limit, working, scene):
        told = [f"That was {permitted}."]
    elif peg := _peg(order, limit, working):
        # What the order took may have moved the PBBO since.
        now = [e.working_units for e in book.bids + book.asks if e.order_id == order.order_id]
        when = f", with the PBBO at {quote_text(*scene.pbbo)}" if working in now else " just then"
        told = [f"That was {peg}{when}."]
    elif order.kind == "market":
        at_the_quote = working == scene.far(side)
        told = [f"That was {f'the {side.far}' if at_the_quote else 'one tick inside its collar'}."]
    elif priced.rule == KINDS["inside_limit"].rule and working != limit:
        told = ["That was the away price that it had just taken."]
    elif working == limit and display in (limit, 0):
        told = ["That was its limit."]
    else:
        told = _holder(order, limit, priced, scene, contra)
    return told


def lock(order: Accepted, entries: list[BookEntry]) -> str:
    price = price_text(entries[0].working_units)
    return f"It was locked with {_names(entries, order)} at {price}, and they did not trade."


def _holder(
    order: Accepted, limit: int, priced: Priced, scene: Scene, contra: list[BookEntry]
) -> list[str]:
    """The displayed order or the away quote that keeps an order short of its limit."""
    side = side_of(order.side)
    away, _ = scene.away_far(side)
    shown = [entry for entry in contra if entry.priority == 2 and entry.display_units == limit]
    if order.kind == "alo" and shown and (not away or side.sign * (away - limit) >= 0):
        names = _names(shown, order)
        return [f"At its limit it would have locked {names}, displayed at {price_text(limit)}."]
    if not away or side.sign * (away - limit) > 0:
        return []
    if is_reached(side, priced.display_units, scene):
        return [ground(side, scene)]
    quote = _away_text(side, scene)
    return [f"At its limit it would have {'locked' if away == limit else 'crossed'} the {quote}."]


def is_reached(side: Side, display: int, scene: Scene) -> bool:
    """Whether an away quote locks or crosses a display price."""
    away, _ = scene.away_far(side)
    return bool(away and display) and side.sign * (away - display) <= 0


def ground(side: Side, scene: Scene) -> str:
    return f"It stood its ground against the {_away_text(side, scene)}."


def _away_text(side: Side, scene: Scene) -> str:
    away, venues = scene.away_far(side)
    return f"{side.far_quote} of {price_text(away)} on {listed(venues)}"


def _names(entries: list[BookEntry], order: Accepted) -> str:
    return listed(list(dict.fromkeys(order_name(e.user, e.id, order.user) for e in entries)))


def _peg(order: Accepted, limit: int, working: int) -> str:
    """What a pegged order's price is, in words. Empty for the other kinds."""
    side = side_of(order.side)
    if order.kind in _MIDPOINT_KINDS:
        return "the midpoint"
    if order.kind in _NEAR_PEGS:
        return "its limit" if working == limit else f"the {side.near}"
    if order.kind == "market_peg":
        return "its limit" if working == limit else f"the {side.far} with its offset, if any"
    return ""


def move(order: Accepted, limit: int, working: int, rule: str, scene: Scene) -> str:
    """Tells a price that the book shows and no report told."""
    permitted = short_sales.held(order, limit, working, scene)
    peg = permitted or _peg(order, limit, working)
    if permitted or rule == cite.SHORT_SALE:
        rule = cite.SHORT_SALE if permitted else KINDS[order.kind].rule
    told = f"It then worked at {price_text(working)}" + (f", which was {peg}." if peg else ".")
    return cited(told, rule if order.kind in _HIDDEN_PEGS else None)


def wait(order: Accepted, scene: Scene, live: bool) -> str:
    """What an order waits for. It is `live` once it has rested, after which only a peg waits."""
    if scene.breaker and scene.state == states.HALTED and order.kind not in _WAITS_FOR:
        return f"It waited for the halt of the Level {scene.breaker} circuit breaker to end."
    if awaited := _WAITS_FOR.get(order.kind) or _WAITS_IN.get(scene.state):
        return f"It waited for {awaited}."
    if not live or order.kind not in _HIDDEN_PEGS or scene.state not in states.SESSIONS:
        return "It waited for one of its sessions to begin."
    if flaw := scene.flaw():
        return f"It could not trade while {flaw}."
    side = side_of(order.side)
    if order.kind == "market_peg":
        return "It could not trade while its offset left no price above zero."
    peg = "midpoint" if order.kind in _MIDPOINT_KINDS else side.near
    return f"It could not trade while the {peg} was {side.keener} its limit."


def discretion(order: Accepted, fill: Fill) -> list[str]:
    """Says so if a fill used discretion."""
    if fill.rule not in (cite.PEG_DISCRETION, KINDS["discretionary"].rule):
        return []
    return [
        f"To do so it used its discretion, going {side_of(order.side).keener} its working price."
    ]


def passed_over(order: Accepted, scene: Scene) -> list[str]:
    """The away quotes within an arriving order's limit that the bands made non-executable."""
    side, limit = side_of(order.side), order.price_units
    return [
        f"The {side.far_quote} of {price_text(price)} on {venue} was outside the bands, so it did "
        "not count."
        for price, venue in scene.non_executable(side)
        if not limit or side.sign * (price - limit) <= 0
    ]


def stability(side: Side, unstable: bool) -> str:
    if unstable:
        told = f"The {side.near} was found to be unstable, so it could use no discretion."
        return cited(told, f"{KINDS['discretionary_peg'].rule}(D)")
    return f"The {side.near} was no longer unstable, so it had its discretion again."
