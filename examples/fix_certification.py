"""Certifies a QuickFIX client of Pillar's dialect, over two trading days.

It starts an exchange of its own, prints a line for each check, and exits with 1 if any missed.
See docs/fix-sessions.md.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from fix_initiator import Miss, Session, connected

from arca.testing import RunningExchange

# Each kind buys 200 shares in a symbol of its own, where the away quote is 10.00 x 10.10. Here are
# its tags, and the price at which it must trade with a sale at 10.00.
RESTING = {
    "limit": ("44=10.05", "10.05"),
    "inside_limit": ("40=7 44=10.05", "10.05"),
    "arca_only": ("9303=N 44=10.05", "10.05"),
    "alo": ("9416=A 44=10.05", "10.05"),
    "non_displayed": ("18=N 44=10.05", "10.05"),
    "reserve": ("111=100 44=10.05", "10.05"),
    "iso": ("18=f 44=10.05", "10.05"),
    "mpl": ("40=P 18=M 44=10.08", "10.05"),
    "mpl_alo": ("40=P 18=M 9416=A 44=10.08", "10.05"),
    "tracking": ("18=d 44=10.05", "10.00"),
    "market_peg": ("40=P 18=P 9403=0.02 44=10.09", "10.08"),
    "primary_peg": ("40=P 18=R 44=10.05", "10.00"),
    "discretionary_peg": ("40=P 9416=9 44=10.05", "10.00"),
    "q": ("9478=Q 44=10.05", "10.05"),
}
TAKING = {"market": "40=1", "ioc": "59=3 44=10.05", "routable_ioc": "59=3 9303=R 44=10.05"}
ROUTED = {"primary_only": "9303=D", "primary_until_945": "9303=1", "primary_after_355": "9303=2"}
OPENING = {"moo": "40=1 59=2", "loo": "59=2 44=10.00"}
CLOSING = {"moc": "40=1 59=7", "loc": "59=7 44=10.00"}
SYMBOLS = {kind: f"K{n}" for n, kind in enumerate([*RESTING, *TAKING, *ROUTED, *OPENING, *CLOSING])}

CONFIG = """
[exchange]
allow_faults = true
[fix]
messages_per_100ms = 20  # Pillar's 500 is more than a script can be sure to reach
[rules]
luld = "given"
market_makers = ["FIRM"]
[users.FIRM]
fix_dialect = "pillar"
fix_password = "change-me"
firms = ["ABCD"]
[users.COPY]
fix_dialect = "pillar"
drop_copy = ["FIRM"]
"""
for kind, symbol in (SYMBOLS | {"plain": "XYZ", "short": "SHO"}).items():
    listing = "nyse" if kind in ROUTED else "arca"
    CONFIG += f'[symbols.{symbol}]\nprior_close = "10.00"\nlisting = "{listing}"\n'

# Cancel on disconnect, no reports of refills, and of two orders of ours the newer is cancelled.
LOGON = "553=FIRM 554=change-me 95=3 96=10N"
ORDER = "115=ABCD 55=XYZ 54=1 38=200 40=2 59=0 386=1 336=2 528=A"


def require(is_so: object, what: str) -> None:
    if not is_so:
        raise Miss(what)


class Certification:
    """The firm's side is `firm` and `copy`. The rest of the market is `street`, over ZeroMQ."""

    def __init__(self, venue: RunningExchange, firm: Session, copy: Session) -> None:
        self.venue, self.firm, self.copy = venue, firm, copy
        self.street = venue.client("street")
        self.misses = 0
        self._sales = 0

    @contextmanager
    def check(self, name: str) -> Iterator[None]:
        try:
            yield
        except Miss as miss:
            self.misses += 1
            print(f"MISS {name}: {miss}", flush=True)
        else:
            print(f"ok   {name}", flush=True)

    def order(self, name: str, tags: str, answer: str = "150=0") -> dict[int, str]:
        self.firm.send("D", f"{ORDER} 11={name} {tags}")
        return self.firm.expect(f"11={name} {answer}")

    def sell(self, symbol: str, price: str, kind: str = "limit") -> None:
        self._sales += 1
        name = f"S{self._sales}"
        self.street.order(symbol=symbol, id=name, side="sell", qty=200, price=price, kind=kind)

    def advance(self, time: str, *quoted: str) -> None:
        self.venue.operator("clock", time=time)
        for symbol in quoted:
            sizes = {"bid_qty": 500, "ask_qty": 500}
            self.venue.away_quote(symbol=symbol, venue="nyse", bid="10.00", ask="10.10", **sizes)

    def fault(self, kind: str, **fields: object) -> None:
        self.venue.operator("fault", kind=kind, user="FIRM", **fields)

    def run(self) -> None:
        with self.check("Logon, with the next number and the choices in force"):
            self.firm.expect("35=A 34=1 789=2 96=10N 553=FIRM")
            self.firm.await_logon()
            self.copy.await_logon()
        if not self.misses:
            self.auction(OPENING, "loo", "09:40", *SYMBOLS.values(), "XYZ", "SHO")
            self.kinds()
            self.instructions()
            self.bulk_cancel()
            self.interventions()
            self.faults()
            self.auction(CLOSING, "loc", "16:01")
            self.second_day()
            self.reckoning()

    def auction(self, kinds: dict[str, str], sale: str, after: str, *quoted: str) -> None:
        with self.check(f"{' and '.join(kinds)} wait for the auction"):
            for kind, tags in kinds.items():
                self.order(kind, f"55={SYMBOLS[kind]} {tags}")
                self.sell(SYMBOLS[kind], "10.00", sale)
        self.advance(after, *quoted)
        for kind in kinds:
            with self.check(f"{kind} trades in it"):
                self.firm.expect(f"11={kind} 150=2 14=200 31=10.00")

    def kinds(self) -> None:
        for kind, (tags, price) in RESTING.items():
            with self.check(f"{kind} rests, and trades at {price}"):
                self.order(kind, f"55={SYMBOLS[kind]} {tags}")
                self.sell(SYMBOLS[kind], "10.00")
                self.firm.expect(f"11={kind} 150=2 14=200 31={price} 30=ARCX")
        for kind, tags in TAKING.items():
            with self.check(f"{kind} takes an offer"):
                self.sell(SYMBOLS[kind], "10.04")
                self.order(kind, f"55={SYMBOLS[kind]} {tags}", "150=2 14=200 31=10.04 9730=R")
        for kind, tags in ROUTED.items():
            with self.check(f"{kind} fills at the away market"):
                self.order(kind, f"55={SYMBOLS[kind]} {tags} 44=10.10", "150=2 31=10.10 9730=X")
        with self.check("a kind that Pillar no longer has is rejected"):
            self.order("pnp", "9303=P 44=10.05", "150=8")

    def instructions(self) -> None:
        with self.check("a smaller size keeps the OrderID, and a new price does not"):
            first = self.order("A", "44=10.01")[37]
            self.firm.send("G", f"{ORDER} 11=A2 41=A 38=100 44=10.01")
            self.firm.expect(f"11=A2 150=5 151=100 37={first}")
            self.firm.send("G", f"{ORDER} 11=A3 41=A2 38=100 44=10.02")
            require(self.firm.expect("11=A3 150=5 44=10.02")[37] != first, "it kept its OrderID")
        with self.check("the session's self-trade prevention cancels the newer order"):
            self.order("B", "54=2 38=100 44=10.02", "150=4 14=0")
        with self.check("a cancel, and one that is too late"):
            self.firm.send("F", "115=ABCD 11=A4 41=A3 55=XYZ 54=1")
            self.firm.expect("11=A4 150=4 151=0")
            self.firm.send("F", "115=ABCD 11=A5 41=A3 55=XYZ 54=1")
            self.firm.expect("35=9 11=A5 39=8")
        with self.check("a burst is throttled, and answered in order"):
            names = [f"T{number}" for number in range(100)]
            for name in names:
                self.firm.send("D", f"{ORDER} 11={name} 44=9.90")
            self.firm.expect(f"11={names[-1]} 150=0")
            answers = self.firm.find("150=0 44=9.90")
            require([each[11] for each in answers] == names, "they are out of order")
            require(self.firm.find("20005=1", answers), "none is marked as throttled")

    def bulk_cancel(self) -> None:
        with self.check("a bulk cancel of one side leaves the other"):
            self.order("C", "54=2 44=10.09")
            self.firm.send("F", "115=ABCD 11=bulk1 37=1 55=XYZ 54=1")
            self.firm.wait(lambda: len(self.firm.find("150=4 44=9.90")) == 100, "every cancel")
            require(self.resting("XYZ") == ["C"], "the offer is not alone in the book")
        with self.check("a bulk cancel blocks the MPID, and another unblocks it"):
            self.firm.send("F", "115=ABCD 11=bulk2 37=9")
            self.firm.expect("11=C 150=4")
            self.order("D", "44=10.01", "150=8")
            self.firm.send("F", "115=ABCD 11=bulk3 37=11")
            self.order("E", "44=10.01")

    def interventions(self) -> None:
        with self.check("a bust names its fill, and takes back the shares"):
            self.sell("XYZ", "10.01")
            fill = self.firm.expect("11=E 150=2")
            self.venue.operator("bust", symbol="XYZ", trade_id=1)
            self.firm.expect(f"11=E 20=1 19={fill[17]} 9483={fill[9483]} 32=200 14=0")
        with self.check("a short sale needs LocateReqd"):
            self.order("F", "55=SHO 54=5 44=10.05", "150=8")
        self.venue.operator("short_sale_test", symbol="SHO", on=True)
        with self.check("under the short sale test only an exempt sale trades at the bid"):
            self.order("G", "55=SHO 54=5 114=N 44=10.00", "150=0 20004=10.01")
            self.order("H", "55=SHO 54=6 114=N 44=10.00", "150=2 31=10.00")

    def faults(self) -> None:
        firm = self.firm
        with self.check("fault: a rejected order can be sent again"):
            self.fault("reject")
            require(self.order("I", "44=9.91", "150=8")[58][:4] == "R076", "the code is not R076")
            self.order("I2", "44=9.91")
        with self.check("fault: a delayed report comes after its drop copy"):
            self.fault("delay", delay_ms=60_000)
            firm.send("D", f"{ORDER} 11=J 44=9.92")
            self.copy.expect("11=J 150=0")
            firm.send("1", "112=meanwhile")
            firm.expect("35=0 112=meanwhile")
            was_early = firm.find("11=J")
            self.venue.operator("clear_faults")
            require(firm.expect("11=J 150=0") and not was_early, "it was not delayed")
        with self.check("fault: a skipped number is asked for, and filled"):
            self.fault("skip")
            firm.expect(f"35=2 7={int(self.order('K', '44=9.93')[34]) - 1}", firm.said)
        with self.check("fault: a copy with PossDupFlag is passed over"):
            self.fault("repeat", poss_dup=True)
            self.order("L", "44=9.94")
            self.order("M", "44=9.95")
            require(len(firm.find("11=L")) == 1 and not firm.find("35=5", firm.said), "it was not")
        with self.check("fault: after a dropped connection, the cancels on disconnect come"):
            self.fault("drop")
            for name in ("G", "I2", "J", "K", "L", "M"):
                firm.expect(f"11={name} 150=4")
        with self.check("fault: a repeated number ends the session, and the next goes on"):
            self.fault("repeat")
            self.order("N", "44=9.96")
            require("too low" in firm.expect("35=5", firm.said)[58], "the client did not notice")
            firm.expect("11=N 150=4")
        with self.check("fault: a lost feed message is fetched"):
            feed = self.venue.feed(symbols="XYZ", types="depth")
            self.venue.operator("fault", kind="lose_feed", event="depth", symbol="XYZ")
            self.order("O", "44=9.97 336=5")
            while [str(level.price) for level in feed.book("XYZ").bids] != ["9.97"]:
                require(feed.receive(firm.patience), "the feed's book lacks the order")
            faults = self.venue.operator("faults")["faults"]
            require(all("ended" in each for each in faults), "none was lost")

    def second_day(self) -> None:
        with self.check("Logout"):
            self.firm.log_out()
            self.firm.expect("35=5 1409=0")
            self.copy.expect("11=O 150=4")
            self.copy.log_out()
        self.advance("2016-09-02T10:00", "SHO")
        with self.check("the second day starts at 1, with the report that was never sent"):
            self.firm.start_day()
            self.copy.start_day()
            self.firm.expect("34=2 11=O 150=4")
        with self.check("a ClOrdID is free again, and the short sale test is still on"):
            self.order("A", "55=SHO 54=5 114=N 44=10.00", "55=SHO 150=0 20004=10.01")

    def reckoning(self) -> None:
        firm, copy = self.firm, self.copy
        with self.check("the drop copy has every report of an accepted order, once"):
            ours = [each[17] for each in firm.find("35=8") if each[150] != "8"]
            copy.expect(f"17={ours[-1]} 50=FIRM")
            copies = [each[17] for each in copy.find("35=8") if each[150] != "8"]
            require(copies == ours and len(set(ours)) == len(ours), "they differ")
        with self.check("no message was rejected by either side's session"):
            everything = firm.heard + firm.said + copy.heard + copy.said
            require(not (rejects := firm.find("35=3", everything)), f"{rejects[:1]}")

    def resting(self, symbol: str) -> list[str]:
        book = self.venue.operator("book", symbol=symbol)
        return [entry["id"] for entry in book["bids"] + book["asks"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dictionary", default=str(files("arca") / "FIX42-pillar.xml"))
    parser.add_argument("--patience", type=float, default=30, help="seconds to wait for a message")
    options = parser.parse_args()
    firm, copy = Session("FIRM", LOGON, options.patience), Session("COPY", "", options.patience)
    with (
        RunningExchange(symbols="XYZ", at="09:00", speed=0, fix=True, config=CONFIG) as venue,
        tempfile.TemporaryDirectory() as folder,
        connected([firm, copy], venue.fix_session("FIRM").port, options.dictionary, Path(folder)),
    ):
        certification = Certification(venue, firm, copy)
        certification.run()
    print(f"{certification.misses} missed" if certification.misses else "Certified")
    sys.exit(bool(certification.misses))


if __name__ == "__main__":
    main()
