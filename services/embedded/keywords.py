"""The fields of each command, as the keyword arguments of `Exchange`'s methods."""

from collections.abc import Sequence
from datetime import datetime
from typing import Required, TypedDict

from arca.protocol.order_fields import ModifierFields, PlainOrderFields, Price

Time = str | datetime | int


class Timed(TypedDict, total=False):
    time: Time | None


class CancelFields(Timed, total=False):
    symbol: Required[str]
    id: Required[str]
    user: str


class OrderFields(Timed, PlainOrderFields, ModifierFields):
    pass


class ReduceFields(CancelFields, total=False):
    by: Required[int]
    side: str | None


class ReplaceFields(CancelFields, total=False):
    new_id: Required[str]
    qty: int | None
    price: Price | None
    side: str | None
    kind: str | None
    tif: str | None
    terms: ModifierFields | None


class RouteReportFields(CancelFields, total=False):
    venue: Required[str]
    filled: Required[int]


class CancelAllFields(Timed, total=False):
    symbol: str
    user: str
    reason: str
    keep_auction_orders: bool


class AwayQuoteFields(Timed, total=False):
    symbol: Required[str]
    venue: Required[str]
    bid: Price | None
    bid_qty: int
    ask: Price | None
    ask_qty: int


class AwayTradeFields(Timed, total=False):
    symbol: Required[str]
    venue: Required[str]
    price: Required[Price]
    qty: Required[int]


class BandsFields(Timed, total=False):
    lower: Price | None
    upper: Price | None
    reference: Price | None


class ResumeFields(Timed, total=False):
    all: bool
    reason: str


class HaltFields(ResumeFields, total=False):
    seconds: int | None


class IndexFields(Timed, total=False):
    prior_close: Price | None


class CorporateActionFields(Timed, total=False):
    dividend: Price
    split: Sequence[int]


class SymbolFields(Timed, total=False):
    listing: str
    prior_close: Price | None
    round_lot: int
    luld_tier: int
    median_spread: Price | None
    auctions: bool
