"""What the paragraphs that price an order say, in our own words and for either side."""

from dataclasses import asdict

from arca.engine.order_types.table import KINDS
from arca.engine.rulebook import citations as cite
from arca.research.explain.words import Side

_HELD = "works at the away {far_quote}, and is displayed a tick {behind} it"
_STANDS = (
    "when the away {far_quote} reaches an order's display price, the order works at that price"
)
_STEPS_BACK = "an ALO that would lock a displayed order, even an odd lot, rests a tick {behind} it"
_LOCKS = "an ALO may lock an order whose working price is hidden, without trading with it"

_OF_KINDS = {
    "market": "a Market Order works at the {far}, and needs one",
    "inside_limit": "an Inside Limit Order routes to one price at a time, and waits there until a "
    "new best {far_quote} is shown",
    "non_displayed": "a Limit Non-Displayed Order never works {keener} the away {far_quote}",
    "mpl": "an MPL Order works at the midpoint, while that is within its limit",
    "mpl_alo": "an MPL-ALO Order works at the midpoint, and takes only at a better price",
    "tracking": "a Tracking Order works at the {near}, and trades only with what would route",
    "market_peg": "a Market Pegged Order follows the {far}, up to its limit",
    "primary_peg": "a Primary Pegged Order follows the {near} of others, up to its limit",
    "discretionary_peg": "a Discretionary Pegged Order follows the {near}, and to trade goes "
    "as far toward the midpoint as it must",
}
_GISTS = {
    **{KINDS[name].rule: text for name, text in _OF_KINDS.items()},
    cite.MARKET_COLLAR: "a Market Order never trades at or {keener} its collar",
    cite.NEXT_BEST_QUOTE: f"a next best quote that would lock or cross another market {_HELD}",
    cite.RESERVE: "each slice of a Reserve Order joins the back of the displayed queue",
    cite.ARCA_ONLY_HELD: f"an order that may not route, and would lock or cross, {_HELD}",
    cite.ARCA_ONLY_FOLLOWS: "such an order follows the away {far_quote} toward its limit",
    cite.ARCA_ONLY_STANDS: _STANDS,
    cite.ARCA_ONLY_RELEASED: "once its limit locks and crosses nothing, an order stays there",
    cite.ALO_HELD: f"an ALO that would lock or cross another market {_HELD}",
    cite.ALO_TAKES: "an ALO takes only orders that work {behind} its limit",
    cite.NON_DISPLAY_REMOVE: "a hidden order with Non-Display Remove takes an ALO that locks it",
    cite.ALO_STEPS_BACK: _STEPS_BACK,
    cite.ALO_LOCKS: _LOCKS,
    cite.ALO_AT_LIMIT: "an ALO is never priced {keener} its limit",
    cite.ALO_TRIES_AGAIN: "when what held an ALO back goes or recedes, it acts as on arrival",
    cite.ALO_STANDS: "a resting ALO keeps its display price when the away {far_quote} reaches it, "
    "and goes to its limit when that locks nothing",
    cite.ISO: "an Intermarket Sweep Order pays no heed to away quotes on arrival",
    cite.ISO_ALO_AT_LIMIT: "a Day ISO ALO pays no heed to away quotes on arrival",
    cite.ISO_ALO_STEPS_BACK: _STEPS_BACK,
    cite.ISO_ALO_LOCKS: _LOCKS,
    cite.ISO_ALO_DISPLAYED: "once it is displayed, a Day ISO ALO is re-priced as any resting ALO",
    cite.PEG_DISCRETION: "a Discretionary Pegged Order uses the least discretion that it needs",
    cite.SHORT_SALE: "while the price test is on, a short sale is priced no lower than a tick "
    "above the NBB, and follows the NBB down to its limit",
    cite.WAITING_ISO: "an ISO that had to wait is priced as an Arca Only Order",
    cite.ODD_LOT: "an odd lot is not protected, so it gives way to an away quote that crosses it",
}


def gist(rule: str, side: Side) -> list[str]:
    """What a rule's paragraph says, or nothing if the sentence that cites it makes that plain."""
    if rule not in _GISTS:
        return []
    return [f"Rule {rule} in short: {_GISTS[rule].format_map(asdict(side))}."]
