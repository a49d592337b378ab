"""A morning on a real exchange: its processes, generated orders, and a subscriber.

python examples/demo.py
"""

import random
import signal
import sys
import time
from collections.abc import Callable
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from arca import ArcaError, Event
from arca.events import Bands, Fill, Imbalance, Priced, Quote, Status, Trade
from arca.testing import RunningExchange

CLOSES = {"ACME": Decimal("25.00"), "BOLT": Decimal("61.50"), "DUNE": Decimal("8.40")}
CONFIG = "version = 1\n" + "".join(
    f'[symbols.{symbol}]\nprior_close = "{close}"\n' for symbol, close in CLOSES.items()
)
AUCTIONS = {"core_open": "Core Open Auction", "halt": "Trading Halt Auction"}
CENT = Decimal("0.01")
SECOND = 10**9
PACE = 0.06 if sys.stdout.isatty() else 0  # seconds a line, so that a person can follow


def say(text: str) -> None:
    print(text, flush=True)
    time.sleep(PACE)


def scene(title: str) -> None:
    time.sleep(10 * PACE)
    say(f"\n== {title}")


def describe(event: Event) -> str | None:
    match event:
        case Trade(qty=qty, price=price, kind=kind):
            return f"{qty:,} at {price}" + (f"  <- {AUCTIONS[kind]}" if kind in AUCTIONS else "")
        case Quote():
            bid = f"{event.bid_qty:,} at {event.bid}" if event.bid else "none"
            ask = f"{event.ask_qty:,} at {event.ask}" if event.ask else "none"
            return f"bid {bid}, ask {ask}"
        case Imbalance(paired=paired, price=price) if paired:
            rest = f", {event.imbalance:,} more to {event.side}" if event.imbalance else ""
            return f"{paired:,} would trade at {price}{rest}"
        case Bands(lower=lower, upper=upper) if lower:
            return f"{lower} to {upper}"
        case Status(state=state, reason=reason):
            return f"{state} ({reason})" if state == "halted" else state
        case Priced():
            return f"works at {event.working}, displayed at {event.display}  [{event.rule}]"
        case Fill():
            return f"{event.side} {event.qty:,} at {event.price}, liquidity {event.liquidity}"
    return None


def show(event: Event) -> None:
    if what := describe(event):
        moment = datetime.fromtimestamp(event.ts // SECOND, ZoneInfo("America/New_York"))
        say(f"   {moment:%H:%M:%S}  {event.symbol}  {event.type:<9}  {what}")


class Morning:
    """The clock moves only when it is told to, so the story is the same on any machine."""

    def __init__(self, exchange: RunningExchange) -> None:
        self.exchange = exchange
        self.crowd = exchange.client("crowd")
        self.feed = exchange.feed()
        self.dice = random.Random(7)
        self.orders = 0
        self.trades = 0

    def generated_order(self, symbol: str, reach: int) -> dict[str, object]:
        """A limit order near the prior close, which goes at most `reach` cents past it."""
        side, sign = self.dice.choice([("buy", 1), ("sell", -1)])
        cents = sign * self.dice.randint(-6, reach)
        self.orders += 1
        return {
            "type": "order",
            "symbol": symbol,
            "id": str(self.orders),
            "side": side,
            "qty": 100 * self.dice.randint(1, 5),
            "price": CLOSES[symbol] + cents * CENT,
            "sessions": ["core"],
        }

    def send_flow(self, orders_each: int, reach: int) -> None:
        for _ in range(orders_each):
            self.crowd.submit([self.generated_order(symbol, reach) for symbol in CLOSES])

    def pass_seconds(self, seconds: int) -> None:
        now = self.exchange.operator("status")["ts"]
        self.exchange.operator("clock", time=now + seconds * SECOND)

    def watch(self, until: Callable[[], bool] = lambda: True) -> None:
        """Shows what reaches the subscriber, until `until` holds and the feed has gone quiet."""
        deadline = time.monotonic() + 60
        while (events := self.feed.receive(timeout=0.1)) or not until():
            for event in events:
                self.trades += isinstance(event, Trade)
                show(event)
            if time.monotonic() > deadline:
                raise ArcaError("The subscriber did not get the events that the demo waits for.")

    def state(self, symbol: str) -> str:
        status = self.feed.book(symbol).status
        return status.state if status else ""

    def would_trade(self, symbol: str) -> bool:
        imbalance = self.feed.book(symbol).imbalance
        return imbalance is not None and imbalance.paired > 0

    def opening(self) -> None:
        scene("Before the open, orders collect, and the feed says what the auction would do")
        self.send_flow(orders_each=40, reach=4)
        self.pass_seconds(2)
        self.watch(lambda: all(self.would_trade(symbol) for symbol in CLOSES))
        scene("09:30: each symbol opens at one price, and gets its Limit Up-Limit Down bands")
        self.exchange.operator("clock", time="09:30:01")
        self.watch(lambda: all(self.state(symbol) == "core" for symbol in CLOSES))

    def trading(self) -> None:
        scene("Continuous trading")
        for _ in range(3):
            self.pass_seconds(1)
            self.send_flow(orders_each=3, reach=5)
        self.watch()

    def alo(self) -> None:
        scene("An Add Liquidity Only order will not take an offer at its limit, so it is re-priced")
        orders = [order for order in self.crowd.open_orders() if order.symbol == "ACME"]
        offer = min(order.price for order in orders if order.side == "sell" and order.price)
        ann = self.exchange.client("ann")
        say(f"   ann sends an ALO to buy 100 ACME at {offer}, which is the best offer:")
        for report in ann.order(symbol="ACME", side="buy", qty=100, price=offer, kind="alo"):
            show(report)
        ann.receive(timeout=0)
        say("   The offer is cancelled, so her order moves up to its limit, and a seller finds it:")
        for order in orders:
            if order.price == offer:
                self.crowd.cancel(symbol="ACME", id=order.id)
        self.crowd.order(symbol="ACME", side="sell", qty=100, price=offer, tif="ioc")
        ann.sync()
        for report in ann.receive(timeout=0):
            show(report)
        say("   The subscriber sees:")
        self.watch()

    def halt(self) -> None:
        scene("The operator halts BOLT. Its orders wait, and the other symbols trade on")
        self.exchange.operator("halt", symbol="BOLT", reason="news pending")
        self.send_flow(orders_each=5, reach=8)
        self.pass_seconds(2)
        self.watch(lambda: self.state("BOLT") == "halted" and self.would_trade("BOLT"))
        scene("Five minutes later BOLT reopens with an auction")
        self.pass_seconds(300)
        self.exchange.operator("resume", symbol="BOLT")
        self.pass_seconds(1)
        self.watch(lambda: self.state("BOLT") == "core")


def main() -> None:
    say("Starting an exchange with two shards, on a simulated clock.")
    with RunningExchange(symbols=(), at="09:28", speed=0, shards=2, config=CONFIG) as exchange:
        processes = exchange.operator("status")["processes"]
        say("Running: " + ", ".join(f"{each['name']} (pid {each['pid']})" for each in processes))
        morning = Morning(exchange)
        for act in (morning.opening, morning.trading, morning.alo, morning.halt):
            act()
        scene(f"{morning.orders} generated orders made {morning.trades} trades")
    say("Stopped cleanly. To trade yourself: arca up --symbols XYZ --at 10:00, and then arca top.")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        print("\nInterrupted, and stopped cleanly.")
        sys.exit(130)
    except ArcaError as error:
        sys.exit(f"demo: {error}")
