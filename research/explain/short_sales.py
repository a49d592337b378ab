"""What the short sale price test meant for an order."""

from arca.engine.rulebook import citations as cite
from arca.protocol.prices import price_text
from arca.protocol.reports import Accepted
from arca.research.explain.scene import Scene
from arca.research.explain.words import cited

_UNCHANGED_KINDS = ("mpl", "mpl_alo", "cross", "primary_only")
_BARRED = "it could not route, and could take or be priced only above the NBB"


def is_subject(order: Accepted) -> bool:
    return order.side == "sell_short" and order.kind not in _UNCHANGED_KINDS


def on_arrival(order: Accepted, scene: Scene) -> list[str]:
    if not scene.short_sale_test_before or order.side in ("buy", "sell"):
        return []
    if order.side == "sell_short_exempt":
        effect = "but it was marked exempt"
    else:
        effect = f"so {_BARRED}" if is_subject(order) else "which does not change such an order"
    return [cited(f"The short sale price test was on, {effect}.", cite.SHORT_SALE)]


def on_change(order: Accepted, scene: Scene) -> list[str]:
    if scene.short_sale_test == scene.short_sale_test_before or not is_subject(order):
        return []
    effect = _BARRED if scene.short_sale_test else "it was a plain sell"
    return [cited(f"From then on {effect}.", cite.SHORT_SALE)]


def held(order: Accepted, limit: int, working: int, scene: Scene) -> str:
    """Names the price if it is the Permitted Price, and the order would have gone lower."""
    if not is_subject(order) or not limit < working == scene.permitted_price():
        return ""
    nbb = scene.pbbo[0]  # in a halt our own bid counts, though it is withdrawn
    return "the Permitted Price, a tick above the NBB" + (f" of {price_text(nbb)}" if nbb else "")


def stands(order: Accepted, scene: Scene) -> list[str]:
    """For a displayed order that an away bid has reached."""
    if not scene.short_sale_test or not is_subject(order):
        return []
    told = "It had been displayed above the NBB, so the short sale price test let it stay."
    return [cited(told, cite.SHORT_SALE)]
