"""A handler that reads our capture has the exchange's book, trades and states after every input."""

import io
from collections import Counter

from arca.formats.pillar.pcap_writer import PcapWriter
from arca.protocol.errors import CommandError
from arca.services.embedded.script import ScriptRunner
from support.feed_handler import Handler, read_capture
from support.flow import Flow
from support.invariants.scenarios import EXTREMES, SCENARIOS, includes_the_usual, seeds

SEEDS = 2
INPUTS = 250
REFILL = 1 << 39
SIDES = {"bids": "B", "asks": "S"}
STATES = {"pre_open": "P", "early": "E", "core": "O", "late": "L", "closed": "XP"}


class Comparison:
    def __init__(self):
        self.runner, self.file, self.handler = ScriptRunner(), io.BytesIO(), Handler()
        self.writer = PcapWriter(self.file)
        self.statuses, self.trades, self.owners = {}, {}, {}
        self.order_ids = {}
        # The feed cannot show where these rank: that would give away a price that is not displayed.
        self.unranked = set()
        # Nor do events say how the orders that one input re-prices rank among themselves.
        self.moved_by, self.prices, self.inputs = {}, {}, 0
        self.reached = Counter()

    def submit(self, command):
        try:
            events = self.runner.submit(command)
        except CommandError:
            events = self.runner.submit({"type": "clock", "time": command["time"]})
        self.writer.add(events)
        self.inputs += 1
        del self.handler.messages[:]
        for packet in read_capture(self.file.getvalue()):
            self.handler.take_packet(packet)
        self.file.seek(0)
        self.file.truncate()
        for event in events:
            self._note(event)
        self._compare_imbalances([event for event in events if event.type == "imbalance"])
        for name, status in self.statuses.items():
            symbol = self.handler.symbols[status.symbol_index]
            [book] = self.runner.submit({"type": "book", "symbol": name})
            self._compare_book(book, symbol)
            self._compare_state(status, symbol)
            assert symbol.trades == self.trades.get(name, {})
        return events

    def _note(self, event):
        if event.type == "status":
            self.statuses[event.symbol] = event
        elif event.type == "accepted":
            self.order_ids[event.symbol, event.user, event.id] = event.order_id
        elif event.type == "priced" and event.working != event.display:
            self.unranked.add((event.symbol, self.order_ids[event.symbol, event.user, event.id]))
        elif event.type == "trade":
            self.reached[event.kind] += 1
            is_auction = event.kind not in ("continuous", "cross")
            trade = (event.price_units, event.qty, event.ts, is_auction)
            self.trades.setdefault(event.symbol, {})[event.trade_id] = trade
        elif event.type == "trade_bust":
            del self.trades[event.symbol][event.trade_id]
        elif event.type == "depth":
            order = (event.symbol, event.order_id)
            if self.prices.get(order, event.price) != event.price:
                self.moved_by[order] = self.inputs
            self.prices[order] = event.price
            if event.refill:
                self.owners[event.symbol, REFILL | event.seq] = event.order_id
                self.reached["refills"] += 1

    def _compare_book(self, book, symbol):
        index, ours, theirs = symbol.mapping.index, {}, {}
        for side, letter in SIDES.items():
            for entry in getattr(book, side):
                if entry.display_units:
                    level = ours.setdefault((letter, entry.display_units), [])
                    level.append((entry.order_id, entry.qty))
        for place, queue in symbol.levels().items():
            assert {number >> 40 for number, _ in queue} == {index}
            ids = [(number - (index << 40), qty) for number, qty in queue]
            theirs[place] = [(self.owners[book.symbol, n] if n & REFILL else n, q) for n, q in ids]
        assert {place: sorted(queue) for place, queue in theirs.items()} == {
            place: sorted(queue) for place, queue in ours.items()
        }
        for place in ours:
            ranks = self._ranks(book.symbol, ours[place])
            assert self._ranks(book.symbol, theirs[place]) == ranks
            self.reached["queues"] += len(set(ranks)) > 1

    def _ranks(self, symbol, queue):
        ranked = [(id, qty) for id, qty in queue if (symbol, id) not in self.unranked]
        return [self.moved_by.get((symbol, id), (id, qty)) for id, qty in ranked]

    def _compare_state(self, status, symbol):
        shown = symbol.status
        assert (shown.ssr == "E") == status.short_sale_test
        assert symbol.mapping.lot == status.round_lot or status.state == "closed"
        if status.state in STATES:
            assert shown.state in STATES[status.state] and shown.halt == "~"
        elif status.state != "auction":
            assert shown.halt != "~" and (shown.halt == "M") == (status.state == "paused")
            assert (shown.state == "O") == (status.core_open <= status.ts < status.core_close)

    def _compare_imbalances(self, events):
        messages = [message for message in self.handler.messages if message.type == 105]
        for event, message in zip(events, messages, strict=True):
            price = self.handler.symbols[message.index].millionths
            for name in ("price", "reference", "lower", "upper"):
                assert price(getattr(message, name)) == getattr(event, f"{name}_units")
            for name in ("paired", "imbalance", "market_imbalance", "freeze"):
                assert getattr(message, name) == getattr(event, name)
            assert message.side == (event.side or " ")[0].upper()
            which = {"early_open": "O400", "core_open": "M930", "halt": "H0", "close": "C1600"}
            assert f"{message.auction}{message.at}" == which[event.auction]


def test_every_kind_of_flow():
    reached = Counter()
    for name, options in (SCENARIOS | EXTREMES).items():
        for seed in seeds(SEEDS):
            print(name, seed)
            symbols = ("XYZ", "ABC")[: 1 + seed % 2]
            flow, comparison = Flow(seed, INPUTS, symbols=symbols, **options), Comparison()
            for command in flow.setup():
                comparison.submit(command)
            for _ in range(INPUTS):
                flow.observe([event.to_dict() for event in comparison.submit(flow.next())])
            assert comparison.writer.translator.notes() == []
            reached += comparison.reached + comparison.handler.seen
    if includes_the_usual(SEEDS):
        wanted = ["refills", "queues", *range(100, 106), *range(110, 114)]
        wanted += [(34, code) for code in "45ACDPBEOLX"] + [("halt", why) for why in "PM12"]
        wanted += ["early_open", "core_open", "halt", "close", "cross"]
        assert [each for each in wanted if not reached[each]] == []
