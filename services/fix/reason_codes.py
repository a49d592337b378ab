"""Pillar's reason codes, which its Text (58) gives in place of our own words.

NYSE keeps the list outside its specification, so most are at second hand. Which code fits which of
our reasons is our choice.
"""

from arca.services.fix.replies import invalid

LOST = "lost"  # also the reason of any change that the exchange did not report

_UNSUPPORTED = (98, "Unsupported Order Type")
_BY_EXCHANGE = (126, "Cancelled by Exchange")

_TAGS = {
    1: (10, "Account"),
    11: (11, "ClOrdID"),
    18: (12, "ExecInst"),
    37: (136, "Bulk Cancel"),
    38: (14, "OrderQty"),
    40: (15, "OrdType"),
    44: (16, "Price"),
    50: (2, "SenderSubID"),
    54: (19, "Side"),
    55: (20, "Symbol/Series"),
    57: (5, "TargetSubId"),
    58: (21, "Text"),
    59: (22, "TimeInForce"),
    65: (25, "SymbolSfx"),
    99: (27, "StopPx"),
    110: (29, "MinQty"),
    111: (30, "MaxFloor"),
    114: (31, "LocateReqd"),
    115: (6, "OnBehalfOfCompID"),
    116: (7, "OnBehalfOfSubID"),
    126: (32, "ExpireTime"),
    128: (8, "DeliverToCompID"),
    211: (40, "PegDifference"),
    336: (42, "TradingSessionID"),
    386: (43, "NoTradingSessions"),
    388: (44, "DiscretionInst"),
    389: (45, "DiscretionOffset"),
    528: (17, "Order Capacity"),
    7928: (54, "NoSelfTrade"),
    9303: (57, "RoutingInst"),
    9416: (59, "ExtendedExecInst"),
    9478: (65, "InterestType"),
    20001: (74, "Attributed Quote"),
    20002: (75, "Proactive If Locked"),
    20003: (161, "CancelInsteadOfReprice"),
}
_INVALID = {tag: (code, f"Invalid {name}") for tag, (code, name) in _TAGS.items()}

_REASONS = {
    "bad_price off_tick missing_price": _INVALID[44],
    "bad_qty odd_lot": _INVALID[38],
    "bad_sessions sessions_over wrong_session": _INVALID[336],
    "bad_side": _INVALID[54],
    "bad_tif no_auctions": _INVALID[59],
    "duplicate_id": _INVALID[11],
    "listed_here": _INVALID[9303],
    "unknown_firm": _INVALID[115],
    "unknown_symbol": _INVALID[55],
    "shard_unavailable unavailable": (76, "System not available"),
    LOST + " dropped": (76, "Reports lost: check this order"),
    "rate_limit open_order_limit repriced_order_limit": (78, "Throttle Reject"),
    "halted halt": (79, "Symbol/Series Halted"),
    "price_protection": (81, "Price Too Far Outside"),
    "closed": (83, "Market Closed"),
    "band": (85, "LULD Cancel Instruction"),
    "requested disconnect": (99, "UROUT"),
    "no_near_side unsound_pbbo no_price": (101, "No NBBO/PBBO for Peg"),
    "no_far_side": (102, "No Market for Market Order"),
    "would_trade": (103, "Marketable Price"),
    "expired": (104, "Done for Day"),
    "ioc now": (106, "Cancel Remaining IOC"),
    "too_late unknown_order": (107, "Too Late to Cancel"),
    "no_auction_due": (110, "Symbol/Series already opened"),
    "bulk_cancel": (111, "Firm Bulk Cancel"),
    "blocked": (164, "MPID Blocked"),
    "self_trade": (133, "STP Cancel"),
    "freeze": (141, "Invld Inst During Imbalance Freeze"),
    "instruction_pending route_pending": (151, "Invld Inst for Pending Order"),
    "drop_copy not_market_maker": (166, "Invalid Permission"),
    "short_sale_test": (190, "SSH price below SSR filing price"),
    "would_lock": (200, "Locking/Crossing Away Quote"),
    "outside_quote": (222, "Cross Blocked by BBO/PBBO"),
    "size_limit": (223, "Risk - Single Ord Max Qty"),
    "value_limit": (224, "Risk - Single Ord Max Notional"),
    "reduced": (130, "Reduced"),
    "replaced accepted adjusted": (131, "Replaced"),
}
CODES = {reason: code for reasons, code in _REASONS.items() for reason in reasons.split()}
CODES |= {invalid(tag): code for tag, code in _INVALID.items()}

# By what must wait, and for what.
_WAITS = {
    ("6", "routed"): (121, "Pending Cancel - Routed Interest"),
    ("E", "routed"): (122, "Pending Replace - Routed Interest"),
    ("M", "routed"): (123, "Pending Modify - Routed Interest"),
    ("6", "auction"): (148, "Pending Cancel - Auction Running"),
    ("M", "auction"): (149, "Pending Modify - Auction Running"),
    ("E", "auction"): (150, "Pending Replace - Auction Running"),
}


def reason_text(exec_type: str, reason: str) -> str:
    otherwise = _UNSUPPORTED if exec_type == "8" else _BY_EXCHANGE
    code, words = _WAITS.get((exec_type, reason)) or CODES.get(reason, otherwise)
    return f"R{code:03d}: {words}"
