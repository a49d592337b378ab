"""The paragraphs that events cite. That of a kind of order itself is in its row of the table.

A number with a P is a Pillar rule. One without is from the rulebook before Pillar, for the orders
that Pillar dropped. A citation says where a subject is ruled, not that we have seen its wording:
docs/rules.md gives the evidence.
"""

from typing import Final

TICK: Final = "7.6"
BUST: Final = "7.10"
BANDS: Final = "7.11P(a)(5)"
SHORT_SALE: Final = "7.16P"
HALT_ELSEWHERE: Final = "7.18P(b)"
HALT_HERE: Final = "7.18P(c)"

MARKET_COLLAR: Final = "7.31P(a)(1)(B)"
PRICE_PROTECTION: Final = "7.31P(a)(2)(B)"
NEXT_BEST_QUOTE: Final = "7.31P(a)(2)(C)"
IOC: Final = "7.31P(b)(2)"
RESERVE: Final = "7.31P(d)(1)"

ARCA_ONLY_HELD: Final = "7.31P(e)(1)(A)(i)"
ARCA_ONLY_FOLLOWS: Final = "7.31P(e)(1)(A)(ii)"
ARCA_ONLY_STANDS: Final = "7.31P(e)(1)(A)(iii)"
ARCA_ONLY_RELEASED: Final = "7.31P(e)(1)(A)(iv)"

ALO_HELD: Final = "7.31P(e)(2)(B)(i)"
ALO_TAKES: Final = "7.31P(e)(2)(B)(ii)"
ALO_STEPS_BACK: Final = "7.31P(e)(2)(B)(iii)"
ALO_LOCKS: Final = "7.31P(e)(2)(B)(iv)"
NON_DISPLAY_REMOVE: Final = "7.31P(e)(2)(B)(iv)(b)"
ALO_AT_LIMIT: Final = "7.31P(e)(2)(B)(v)"
ALO_TRIES_AGAIN: Final = "7.31P(e)(2)(C)(i)"
ALO_STANDS: Final = "7.31P(e)(2)(C)(ii)"

ISO: Final = "7.31P(e)(3)"
ISO_ALO_AT_LIMIT: Final = "7.31P(e)(3)(D)(i)"
ISO_ALO_STEPS_BACK: Final = "7.31P(e)(3)(D)(ii)"
ISO_ALO_LOCKS: Final = "7.31P(e)(3)(D)(iii)"
ISO_ALO_DISPLAYED: Final = "7.31P(e)(3)(D)(iv)"

PEG_DISCRETION: Final = "7.31P(h)(3)(C)"
PROACTIVE: Final = "7.31P(i)(1)"
SELF_TRADE: Final = "7.31P(i)(2)"

SESSIONS: Final = "7.34P"
IMMEDIATE_OUT_OF_SESSION: Final = "7.34P(c)"
IMMEDIATE_BEFORE_CORE: Final = "7.34P(c)(1)(C)"
IMMEDIATE_BEFORE_LATE: Final = "7.34P(c)(2)(C)"
EARLY_OPEN: Final = "7.35P(b)"
CORE_OPEN: Final = "7.35P(c)"
CLOSE: Final = "7.35P(d)"
PROCESSING_PERIOD: Final = "7.35P(g)(1)"
NO_LONGER_ELIGIBLE: Final = "7.35P(h)(1)"
DEFERRED_IN_FREEZE: Final = "7.35P(h)(2)(A)"
WAITING_ISO: Final = "7.35P(h)(3)(C)"
ROUTING: Final = "7.37P"
ODD_LOT: Final = "7.38P"

GOOD_TILL: Final = "7.31(b)"
NOW: Final = "7.31(b)(5)"
DO_NOT_INCREASE: Final = "7.31(g)(4)"
ABOLISHED: Final = "SR-NYSEArca-2015-08"
