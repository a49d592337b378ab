<?xml version="1.0" encoding="UTF-8"?>
<!-- A QuickFIX dictionary for a user of Arca with fix_dialect = "pillar". An order's terms have no
     lists of values here, and are optional in a report: a rejection repeats a wrong value, and a
     drop copy has orders that came another way. -->
<fix type="FIX" major="4" minor="2" servicepack="0">
  <header>
    <field name="BeginString" required="Y"/>
    <field name="BodyLength" required="Y"/>
    <field name="MsgType" required="Y"/>
    <field name="MsgSeqNum" required="Y"/>
    <field name="SenderCompID" required="Y"/>
    <field name="SendingTime" required="Y"/>
    <field name="TargetCompID" required="Y"/>
    <field name="PossDupFlag" required="N"/>
    <field name="SenderSubID" required="N"/>
    <field name="TargetSubID" required="N"/>
    <field name="PossResend" required="N"/>
    <field name="OnBehalfOfCompID" required="N"/>
    <field name="OnBehalfOfSubID" required="N"/>
    <field name="OrigSendingTime" required="N"/>
    <field name="DeliverToCompID" required="N"/>
  </header>
  <messages>
    <message name="Heartbeat" msgtype="0" msgcat="admin">
      <field name="TestReqID" required="N"/>
    </message>
    <message name="TestRequest" msgtype="1" msgcat="admin">
      <field name="TestReqID" required="Y"/>
    </message>
    <message name="ResendRequest" msgtype="2" msgcat="admin">
      <field name="BeginSeqNo" required="Y"/>
      <field name="EndSeqNo" required="Y"/>
    </message>
    <message name="Reject" msgtype="3" msgcat="admin">
      <field name="RefSeqNum" required="Y"/>
      <field name="Text" required="N"/>
      <field name="RefTagID" required="N"/>
      <field name="RefMsgType" required="N"/>
      <field name="SessionRejectReason" required="N"/>
      <field name="NextExpectedMsgSeqNum" required="N"/>
    </message>
    <message name="SequenceReset" msgtype="4" msgcat="admin">
      <field name="NewSeqNo" required="Y"/>
      <field name="GapFillFlag" required="N"/>
    </message>
    <message name="Logout" msgtype="5" msgcat="admin">
      <field name="Text" required="N"/>
      <field name="NextExpectedMsgSeqNum" required="N"/>
      <field name="SessionStatus" required="N"/>
    </message>
    <message name="Logon" msgtype="A" msgcat="admin">
      <field name="EncryptMethod" required="Y"/>
      <field name="HeartBtInt" required="Y"/>
      <field name="RawDataLength" required="N"/>
      <field name="RawData" required="N"/>
      <field name="ResetSeqNumFlag" required="N"/>
      <field name="Username" required="N"/>
      <field name="Password" required="N"/>
      <field name="NextExpectedMsgSeqNum" required="N"/>
      <field name="SessionStatus" required="N"/>
    </message>
    <message name="NewOrderSingle" msgtype="D" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="Y"/>
      <field name="Side" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="TimeInForce" required="Y"/>
      <field name="NoTradingSessions" required="Y"/>
      <field name="TradingSessionID" required="Y"/>
      <field name="OrderCapacity" required="Y"/>
      <field name="Text" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="Account" required="N"/>
      <field name="ExecInst" required="N"/>
      <field name="Price" required="N"/>
      <field name="SymbolSfx" required="N"/>
      <field name="MinQty" required="N"/>
      <field name="MaxFloor" required="N"/>
      <field name="LocateReqd" required="N"/>
      <field name="LocateBroker" required="N"/>
      <field name="SelfTradeType" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="OffsetPrice" required="N"/>
      <field name="ExtendedExecInst" required="N"/>
      <field name="InterestType" required="N"/>
      <field name="AttributedQuote" required="N"/>
      <field name="ProactiveIfLocked" required="N"/>
      <field name="CancelInsteadOfReprice" required="N"/>
      <field name="SubIDIndicator" required="N"/>
      <field name="RoutingStrategy" required="N"/>
    </message>
    <message name="OrderCancelRequest" msgtype="F" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="OrderID" required="N"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="Side" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="SymbolSfx" required="N"/>
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G" msgcat="app">
      <field name="OrigClOrdID" required="Y"/>
      <field name="ClOrdID" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="Y"/>
      <field name="Side" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="TimeInForce" required="Y"/>
      <field name="NoTradingSessions" required="Y"/>
      <field name="TradingSessionID" required="Y"/>
      <field name="OrderCapacity" required="Y"/>
      <field name="Text" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="Account" required="N"/>
      <field name="ExecInst" required="N"/>
      <field name="Price" required="N"/>
      <field name="SymbolSfx" required="N"/>
      <field name="MinQty" required="N"/>
      <field name="MaxFloor" required="N"/>
      <field name="LocateReqd" required="N"/>
      <field name="LocateBroker" required="N"/>
      <field name="SelfTradeType" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="OffsetPrice" required="N"/>
      <field name="ExtendedExecInst" required="N"/>
      <field name="InterestType" required="N"/>
      <field name="AttributedQuote" required="N"/>
      <field name="ProactiveIfLocked" required="N"/>
      <field name="CancelInsteadOfReprice" required="N"/>
      <field name="SubIDIndicator" required="N"/>
      <field name="RoutingStrategy" required="N"/>
    </message>
    <message name="ExecutionReport" msgtype="8" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="ExecID" required="Y"/>
      <field name="ExecTransType" required="Y"/>
      <field name="OrderID" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdStatus" required="Y"/>
      <field name="Side" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="ExecType" required="Y"/>
      <field name="FlowIndicator" required="Y"/>
      <field name="NanosecondSendingTime" required="Y"/>
      <field name="NanosecondTransactTime" required="Y"/>
      <field name="CumQty" required="N"/>
      <field name="ExecRefID" required="N"/>
      <field name="LastMkt" required="N"/>
      <field name="LastPx" required="N"/>
      <field name="LastShares" required="N"/>
      <field name="OrdType" required="N"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="Text" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="LeavesQty" required="N"/>
      <field name="NoTradingSessions" required="N"/>
      <field name="TradingSessionID" required="N"/>
      <field name="OrderCapacity" required="N"/>
      <field name="Account" required="N"/>
      <field name="ExecInst" required="N"/>
      <field name="Price" required="N"/>
      <field name="SymbolSfx" required="N"/>
      <field name="MinQty" required="N"/>
      <field name="MaxFloor" required="N"/>
      <field name="LocateReqd" required="N"/>
      <field name="LocateBroker" required="N"/>
      <field name="SelfTradeType" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="OffsetPrice" required="N"/>
      <field name="ExtendedExecInst" required="N"/>
      <field name="InterestType" required="N"/>
      <field name="AttributedQuote" required="N"/>
      <field name="ProactiveIfLocked" required="N"/>
      <field name="CancelInsteadOfReprice" required="N"/>
      <field name="SubIDIndicator" required="N"/>
      <field name="RoutingStrategy" required="N"/>
      <field name="DealID" required="N"/>
      <field name="LiquidityIndicator" required="N"/>
      <field name="WorkingPrice" required="N"/>
      <field name="WorkingAwayFromDisplay" required="N"/>
      <field name="UnsolicitedAckType" required="N"/>
      <field name="ParticipantType" required="N"/>
    </message>
    <message name="OrderCancelReject" msgtype="9" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="OrderID" required="Y"/>
      <field name="OrdStatus" required="Y"/>
      <field name="CxlRejResponseTo" required="Y"/>
      <field name="NanosecondSendingTime" required="Y"/>
      <field name="NanosecondTransactTime" required="Y"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="Text" required="N"/>
      <field name="TransactTime" required="N"/>
    </message>
  </messages>
  <trailer>
    <field name="CheckSum" required="Y"/>
  </trailer>
  <components/>
  <fields>
    <field number="1" name="Account" type="STRING"/>
    <field number="7" name="BeginSeqNo" type="INT"/>
    <field number="8" name="BeginString" type="STRING"/>
    <field number="9" name="BodyLength" type="INT"/>
    <field number="10" name="CheckSum" type="STRING"/>
    <field number="11" name="ClOrdID" type="STRING"/>
    <field number="14" name="CumQty" type="QTY"/>
    <field number="16" name="EndSeqNo" type="INT"/>
    <field number="17" name="ExecID" type="STRING"/>
    <field number="18" name="ExecInst" type="STRING"/>
    <field number="19" name="ExecRefID" type="STRING"/>
    <field number="20" name="ExecTransType" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="CANCEL"/>
    </field>
    <field number="30" name="LastMkt" type="STRING"/>
    <field number="31" name="LastPx" type="PRICE"/>
    <field number="32" name="LastShares" type="QTY"/>
    <field number="34" name="MsgSeqNum" type="INT"/>
    <field number="35" name="MsgType" type="STRING"/>
    <field number="36" name="NewSeqNo" type="INT"/>
    <field number="37" name="OrderID" type="STRING"/>
    <field number="38" name="OrderQty" type="QTY"/>
    <field number="39" name="OrdStatus" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="PARTIALLY_FILLED"/>
      <value enum="2" description="FILLED"/>
      <value enum="3" description="DONE_FOR_DAY"/>
      <value enum="4" description="CANCELED"/>
      <value enum="5" description="REPLACED"/>
      <value enum="6" description="PENDING_CANCEL"/>
      <value enum="8" description="REJECTED"/>
      <value enum="C" description="BILLABLE_CANCEL"/>
      <value enum="E" description="PENDING_REPLACE"/>
      <value enum="M" description="PENDING_MODIFY"/>
    </field>
    <field number="40" name="OrdType" type="CHAR"/>
    <field number="41" name="OrigClOrdID" type="STRING"/>
    <field number="43" name="PossDupFlag" type="BOOLEAN"/>
    <field number="44" name="Price" type="PRICE"/>
    <field number="45" name="RefSeqNum" type="INT"/>
    <field number="49" name="SenderCompID" type="STRING"/>
    <field number="50" name="SenderSubID" type="STRING"/>
    <field number="52" name="SendingTime" type="UTCTIMESTAMP"/>
    <field number="54" name="Side" type="CHAR"/>
    <field number="55" name="Symbol" type="STRING"/>
    <field number="56" name="TargetCompID" type="STRING"/>
    <field number="57" name="TargetSubID" type="STRING"/>
    <field number="58" name="Text" type="STRING"/>
    <field number="59" name="TimeInForce" type="CHAR"/>
    <field number="60" name="TransactTime" type="UTCTIMESTAMP"/>
    <field number="65" name="SymbolSfx" type="STRING"/>
    <field number="95" name="RawDataLength" type="LENGTH"/>
    <field number="96" name="RawData" type="DATA"/>
    <field number="97" name="PossResend" type="BOOLEAN"/>
    <field number="98" name="EncryptMethod" type="INT"/>
    <field number="108" name="HeartBtInt" type="INT"/>
    <field number="110" name="MinQty" type="QTY"/>
    <field number="111" name="MaxFloor" type="QTY"/>
    <field number="112" name="TestReqID" type="STRING"/>
    <field number="114" name="LocateReqd" type="BOOLEAN"/>
    <field number="115" name="OnBehalfOfCompID" type="STRING"/>
    <field number="116" name="OnBehalfOfSubID" type="STRING"/>
    <field number="122" name="OrigSendingTime" type="UTCTIMESTAMP"/>
    <field number="123" name="GapFillFlag" type="BOOLEAN"/>
    <field number="128" name="DeliverToCompID" type="STRING"/>
    <field number="141" name="ResetSeqNumFlag" type="BOOLEAN"/>
    <field number="150" name="ExecType" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="PARTIALLY_FILLED"/>
      <value enum="2" description="FILLED"/>
      <value enum="3" description="DONE_FOR_DAY"/>
      <value enum="4" description="CANCELED"/>
      <value enum="5" description="REPLACED"/>
      <value enum="6" description="PENDING_CANCEL"/>
      <value enum="8" description="REJECTED"/>
      <value enum="C" description="BILLABLE_CANCEL"/>
      <value enum="E" description="PENDING_REPLACE"/>
      <value enum="M" description="PENDING_MODIFY"/>
    </field>
    <field number="151" name="LeavesQty" type="QTY"/>
    <field number="336" name="TradingSessionID" type="STRING"/>
    <field number="371" name="RefTagID" type="INT"/>
    <field number="372" name="RefMsgType" type="STRING"/>
    <field number="373" name="SessionRejectReason" type="INT"/>
    <field number="386" name="NoTradingSessions" type="INT"/>
    <field number="434" name="CxlRejResponseTo" type="CHAR">
      <value enum="1" description="ORDER_CANCEL_REQUEST"/>
      <value enum="2" description="ORDER_CANCEL_REPLACE_REQUEST"/>
    </field>
    <field number="528" name="OrderCapacity" type="CHAR"/>
    <field number="553" name="Username" type="STRING"/>
    <field number="554" name="Password" type="STRING"/>
    <field number="789" name="NextExpectedMsgSeqNum" type="INT"/>
    <field number="1409" name="SessionStatus" type="INT"/>
    <field number="5700" name="LocateBroker" type="STRING"/>
    <field number="7928" name="SelfTradeType" type="STRING"/>
    <field number="9303" name="RoutingInst" type="STRING"/>
    <field number="9403" name="OffsetPrice" type="PRICE"/>
    <field number="9416" name="ExtendedExecInst" type="STRING"/>
    <field number="9478" name="InterestType" type="STRING"/>
    <field number="9483" name="DealID" type="STRING"/>
    <field number="9730" name="LiquidityIndicator" type="STRING"/>
    <field number="20001" name="AttributedQuote" type="STRING"/>
    <field number="20002" name="ProactiveIfLocked" type="STRING"/>
    <field number="20003" name="CancelInsteadOfReprice" type="STRING"/>
    <field number="20004" name="WorkingPrice" type="PRICE"/>
    <field number="20005" name="FlowIndicator" type="CHAR">
      <value enum="0" description="NOT_THROTTLED"/>
      <value enum="1" description="THROTTLED"/>
    </field>
    <field number="20006" name="WorkingAwayFromDisplay" type="CHAR">
      <value enum="0" description="AT_DISPLAY_PRICE"/>
      <value enum="1" description="AWAY_FROM_DISPLAY_PRICE"/>
    </field>
    <field number="20007" name="UnsolicitedAckType" type="CHAR">
      <value enum="2" description="NEW_ORDER_ID"/>
    </field>
    <field number="20008" name="ParticipantType" type="CHAR">
      <value enum="1" description="CUSTOMER"/>
      <value enum="2" description="MARKET_MAKER"/>
    </field>
    <field number="20009" name="NanosecondSendingTime" type="STRING"/>
    <field number="20010" name="NanosecondTransactTime" type="STRING"/>
    <field number="20013" name="SubIDIndicator" type="STRING"/>
    <field number="20052" name="RoutingStrategy" type="STRING"/>
  </fields>
</fix>
