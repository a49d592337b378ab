"""The tags and message types that the gateway reads or writes, by their FIX names.

The tag of a plain order modifier is in its row in `modifiers` instead.
"""

from enum import IntEnum, StrEnum

OUR_COMP_ID = "ARCX"
LAST_STANDARD_TAG = 446


class MsgType(StrEnum):
    Heartbeat = "0"
    TestRequest = "1"
    ResendRequest = "2"
    Reject = "3"
    SequenceReset = "4"
    Logout = "5"
    ExecutionReport = "8"
    OrderCancelReject = "9"
    Logon = "A"
    NewOrderSingle = "D"
    OrderCancelRequest = "F"
    OrderCancelReplaceRequest = "G"
    OrderStatusRequest = "H"
    BusinessMessageReject = "j"


class Tag(IntEnum):
    Account = 1
    AvgPx = 6
    BeginSeqNo = 7
    BeginString = 8
    ClOrdID = 11
    CumQty = 14
    EndSeqNo = 16
    ExecID = 17
    ExecInst = 18
    ExecRefID = 19
    ExecTransType = 20
    LastMkt = 30
    LastPx = 31
    LastShares = 32
    MsgSeqNum = 34
    MsgType = 35
    NewSeqNo = 36
    OrderID = 37
    OrderQty = 38
    OrdStatus = 39
    OrdType = 40
    OrigClOrdID = 41
    PossDupFlag = 43
    Price = 44
    RefSeqNum = 45
    SenderCompID = 49
    SenderSubID = 50
    SendingTime = 52
    Side = 54
    Symbol = 55
    TargetCompID = 56
    TargetSubID = 57
    Text = 58
    TimeInForce = 59
    TransactTime = 60
    SymbolSfx = 65
    RawDataLength = 95
    RawData = 96
    PossResend = 97
    EncryptMethod = 98
    StopPx = 99
    CxlRejReason = 102
    OrdRejReason = 103
    HeartBtInt = 108
    TestReqID = 112
    LocateReqd = 114
    OnBehalfOfCompID = 115
    OnBehalfOfSubID = 116
    OrigSendingTime = 122
    GapFillFlag = 123
    ExpireTime = 126
    DeliverToCompID = 128
    DeliverToSubID = 129
    ResetSeqNumFlag = 141
    SenderLocationID = 142
    TargetLocationID = 143
    OnBehalfOfLocationID = 144
    DeliverToLocationID = 145
    ExecType = 150
    LeavesQty = 151
    CashOrderQty = 152
    SecurityType = 167
    EffectiveTime = 168
    MaxShow = 210
    PegDifference = 211
    TradingSessionID = 336
    RefTagID = 371
    RefMsgType = 372
    SessionRejectReason = 373
    ExecRestatementReason = 378
    BusinessRejectReason = 380
    NoTradingSessions = 386
    DiscretionInst = 388
    DiscretionOffset = 389
    ExpireDate = 432
    CxlRejResponseTo = 434

    # Pillar's, some of them borrowed from later versions of FIX
    OrderCapacity = 528
    Username = 553
    Password = 554
    NextExpectedMsgSeqNum = 789
    SessionStatus = 1409
    LocateBroker = 5700
    SelfTradeType = 7928
    RoutingInst = 9303
    ExtendedExecInst = 9416
    InterestType = 9478
    DealID = 9483
    LiquidityIndicator = 9730
    AttributedQuote = 20001
    ProactiveIfLocked = 20002
    CancelInsteadOfReprice = 20003
    WorkingPrice = 20004
    FlowIndicator = 20005
    WorkingAwayFromDisplay = 20006
    UnsolicitedAckType = 20007
    ParticipantType = 20008
    NanosecondSendingTime = 20009
    NanosecondTransactTime = 20010
    SubIDIndicator = 20013
    RoutingStrategy = 20052

    # Our own
    ExtendedReports = 20100
