"""Holds what clients were told against a clean replay of the journals in a new engine."""

from collections import defaultdict

from arca.engine.market import Market
from arca.protocol.public import PublicEvent
from arca.protocol.reports import Report
from arca.protocol.rules import Rules


class Replayed:
    """`histories` has each shard's (ts, command) pairs."""

    def __init__(self, histories):
        self.markets, self.commands = [], []
        self.reports = defaultdict(dict)
        self.public = {}
        for history in histories:
            market = Market(Rules())
            self.markets.append(market)
            for ts, command in history:
                assert ts >= market.now, "a stamp went back"
                self.commands.append(command)
                self._keep(market.apply(command, ts))

    def _keep(self, events):
        for event in events:
            if isinstance(event, Report):
                self.reports[event.user][event.symbol, event.seq] = event.to_dict()
            elif isinstance(event, PublicEvent):
                self.public[event.type, event.symbol, event.seq] = event.to_dict()

    def check_feed(self, published):
        """Each event that was published is a true one, came once, and came in order."""
        last = {}
        for event in published:
            if event["type"] != "heartbeat":
                topic = (event["type"], event["symbol"])
                assert event["seq"] > last.get(topic, 0), f"{event} was published again"
                assert event == self.public[*topic, event["seq"]]
                last[topic] = event["seq"]

    def check_snapshot(self, snapshot):
        latest, orders, trades = {}, {}, {}
        for (kind, symbol, _), event in self.public.items():
            if symbol == snapshot["symbol"]:
                latest[kind] = event
                if kind == "depth":
                    orders[event["order_id"]] = event
                elif kind == "trade":
                    trades[event["trade_id"]] = event
                elif kind == "trade_bust":
                    del trades[event["trade_id"]]
        assert snapshot["seqs"] == {kind: event["seq"] for kind, event in latest.items()}
        expected = [event for kind, event in latest.items() if kind not in ("depth", "trade")]
        expected += list(trades.values())[-1:]
        expected += [event for event in orders.values() if event["qty"]]
        assert sorted(snapshot["events"], key=_place) == sorted(expected, key=_place)


def _place(event):
    return event["type"], event["seq"]
