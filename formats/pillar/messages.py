"""The packets and messages of the Integrated Feed, field by field.

From NYSE's Integrated Feed Client Specification v2.5g and Common Client Specification v2.4p.
Above each layout are NYSE's names for its fields. Reserved bytes are sent as zero and not read.
"""

from __future__ import annotations

from struct import Struct
from typing import Any, Final

ARCA_PRODUCT_ID: Final = 157
MAX_PACKET_SIZE: Final = 1400

# PktSize, DeliveryFlag, NumberMsgs, SeqNum, SendTime, SendTimeNS
PACKET_HEADER: Final = Struct("<HBBIII")
# MsgSize, MsgType
MESSAGE_HEADER: Final = Struct("<HH")

FLAG_HEARTBEAT: Final = 1
FLAG_FAILOVER: Final = 10
FLAG_ORIGINAL: Final = 11
FLAG_RESET: Final = 12
FLAG_RETRANSMISSION_ONLY: Final = 13
FLAG_RETRANSMISSION_PART: Final = 15
FLAG_REFRESH_ONLY: Final = 17
FLAG_REFRESH_START: Final = 18
FLAG_REFRESH_PART: Final = 19
FLAG_REFRESH_END: Final = 20
FLAG_UNAVAILABLE: Final = 21


class Layout:
    """One type of message. `size` includes the message's header, and the fields do not."""

    def __init__(self, message_type: int, fields: str) -> None:
        self.type = message_type
        self._body = Struct("<" + fields)
        self.size = MESSAGE_HEADER.size + self._body.size
        self._header = MESSAGE_HEADER.pack(self.size, message_type)

    def pack(self, *fields: int | bytes) -> bytes:
        return self._header + self._body.pack(*fields)

    def unpack(self, message: bytes) -> tuple[Any, ...]:
        """Messages grow at the end, so an older one's missing fields read as zero."""
        return self._body.unpack_from(message.ljust(self.size, b"\0"), MESSAGE_HEADER.size)


# Control messages

# SourceTime, SourceTimeNS, ProductID, ChannelID
RESET: Final = Layout(1, "IIBB")
# ID, SymbolSeqNum, SourceTime
TIME_REFERENCE: Final = Layout(2, "III")
# SymbolIndex, Symbol, MarketID, SystemID, ExchangeCode, PriceScaleCode, SecurityType, LotSize,
# PrevClosePrice, PrevCloseVolume, PriceResolution, RoundLot, MPV, UnitOfTrade
MAPPING: Final = Layout(3, "I11sxHBcBcHiIBcHH2x")
# SourceTime, SourceTimeNS, SymbolIndex, NextSourceSeqNum
SYMBOL_CLEAR: Final = Layout(32, "IIII")
# SourceTime, SourceTimeNS, SymbolIndex, SymbolSeqNum, SecurityStatus, HaltCondition, Price1,
# Price2, SSRTriggeringExchangeID, SSRTriggeringVolume, Time, SSRState, MarketState
STATUS: Final = Layout(34, "IIIIcc4xiicIIccx")

# Data messages. Those marked * start with SourceTimeNS, SymbolIndex and SymbolSeqNum, and those
# marked ** with SourceTime and the same three.

# * OrderID, Price, Volume, Side, FirmID
ADD_ORDER: Final = Layout(100, "IIIQiIc5sx")
# * OrderID, Price, Volume, PositionChange, Side
MODIFY_ORDER: Final = Layout(101, "IIIQiIBcx")
# * OrderID
DELETE_ORDER: Final = Layout(102, "IIIQx")
# * OrderID, TradeID, Price, Volume, PrintableFlag, TradeCond1 to 4
EXECUTION: Final = Layout(103, "IIIQIiIBx4s")
# * OrderID, NewOrderID, Price, Volume, Side
REPLACE_ORDER: Final = Layout(104, "IIIQQiIcx")
# ** ReferencePrice, PairedQty, TotalImbalanceQty, MarketImbalanceQty, AuctionTime, AuctionType,
# ImbalanceSide, ContinuousBookClearingPrice, AuctionInterestClearingPrice, SSRFilingPrice,
# IndicativeMatchPrice, UpperCollar, LowerCollar, AuctionStatus, FreezeStatus, NumExtensions,
# UnpairedQty, UnpairedSide, and a reserved byte that NYSE sends as a space
IMBALANCE: Final = Layout(105, "IIIIiIIIHcciiiiiiBBBIcc")
# ** OrderID, Price, Volume, Side, FirmID
ADD_ORDER_REFRESH: Final = Layout(106, "IIIIQiIc5sx")
# * TradeID, Price, Volume, PrintableFlag, TradeCond1 to 4
NON_DISPLAYED_TRADE: Final = Layout(110, "IIIIiIB4s")
# * CrossID, Price, Volume, CrossType
CROSS_TRADE: Final = Layout(111, "IIIIiIc")
# * TradeID
TRADE_CANCEL: Final = Layout(112, "IIII")
# * CrossID, Volume
CROSS_CORRECTION: Final = Layout(113, "IIIII")
# * RPIIndicator
RETAIL_PRICE_IMPROVEMENT: Final = Layout(114, "IIIc")
# SourceTime, SourceTimeNS, SymbolIndex, HighPrice, LowPrice, Open, Close, TotalVolume
STOCK_SUMMARY: Final = Layout(223, "IIIiiiiI")

# The request server's messages

# BeginSeqNum, EndSeqNum, SourceID, ProductID, ChannelID
RETRANSMISSION_REQUEST: Final = Layout(10, "II10sBB")
# RequestSeqNum, BeginSeqNum, EndSeqNum, SourceID, ProductID, ChannelID, Status
REQUEST_RESPONSE: Final = Layout(11, "III10sBBc")
# SourceID
HEARTBEAT_RESPONSE: Final = Layout(12, "10s")
# SymbolIndex, SourceID, ProductID, ChannelID, RetransmitMethod
MAPPING_REQUEST: Final = Layout(13, "I10sBBB")
# SymbolIndex, SourceID, ProductID, ChannelID
REFRESH_REQUEST: Final = Layout(15, "I10sBB")
# BeginSeqNum, EndSeqNum, ProductID, ChannelID
MESSAGE_UNAVAILABLE: Final = Layout(31, "IIBB")
# CurrentRefreshPkt, TotalRefreshPkts, LastSeqNum, LastSymbolSeqNum
REFRESH_HEADER: Final = Layout(35, "HHII")
# The first two alone, in a symbol's second and later packets
SHORT_REFRESH_HEADER: Final = Layout(35, "HH")
