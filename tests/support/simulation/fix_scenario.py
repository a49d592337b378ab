"""A scenario in which two more users trade through the FIX gateway, which has faults of its own."""

from collections import Counter, defaultdict

from msgspec.structs import replace

from arca.protocol.times import MILLISECOND, SECOND
from arca.services.config import User
from support.flow import USERS
from support.simulation.fix_client import FixTrader
from support.simulation.fix_process import FixProcess
from support.simulation.scenario import SYMBOLS, Scenario

# Kim has a password, and Lee cancels on disconnect.
LOGONS = {"kim": "554=secret", "lee": "95=1 96=2"}

_KINDS = ("40=2", "40=2", "40=2 59=3", "40=2 9416=A", "40=2 18=N")


class FixScenario(Scenario):
    gateway_users = tuple(LOGONS)

    def __init__(self, seed):
        self._has_copy = seed % 3 == 0
        super().__init__(seed)
        self.gateway = FixProcess(self.world)
        self.fix_traders = [FixTrader(self.gateway, *each) for each in LOGONS.items()]
        self.copies = [FixTrader(self.gateway, "copy")] if self._has_copy else []
        self._names = {user: [] for user in LOGONS}  # the symbol and ClOrdID of each request

    def _config(self):
        copy = User(drop_copy=("kim", *USERS) * self._has_copy)
        return replace(super()._config(), users={"kim": User(fix_password="secret"), "copy": copy})

    def _send(self, command, ref):
        super()._send(command, ref)
        if self.random.random() < 0.6:
            self._request(self.random.choice(self.fix_traders))
        if self.random.random() < 0.08:
            self.world.after(self.random.randrange(MILLISECOND), self._gateway_fault)

    def _request(self, trader):
        random, names = self.random, self._names[trader.user]
        name = f"f{len(names)}"
        terms = f"38={random.randint(1, 5)}00 44={self.flow.price(random.randint(-2, 2))}"
        if not names or random.random() < 0.55:
            symbol, side = random.choice(SYMBOLS), random.choice("111256")
            trader.send("D", f"11={name} 55={symbol} 54={side} {terms} {random.choice(_KINDS)}")
        else:
            symbol, original = random.choice(names[-3:])
            changes = (terms, "38=100", "38=100", "9303=N", "54=5")
            message_type, terms = random.choice([("F", "")] * 3 + [("G", c) for c in changes])
            trader.send(message_type, f"11={name} 41={original} 55={symbol} {terms}")
        names.append((symbol, name))

    def _gateway_fault(self):
        random, gateway = self.random, self.gateway
        connection = random.choice(self.fix_traders + self.copies).connection
        kind = random.choice(("process", "process", "router wire", "client wire", "slow", "stop"))
        if kind == "process":
            kind = self._fault(gateway)
        elif kind == "router wire":
            gateway.to_router.cut()
        elif kind == "client wire":
            connection.cut()
        elif kind == "slow":
            connection.stop_reading(random.randrange(SECOND))
        else:
            gateway.tell("stopping", self.world.now)
            self.world.after(MILLISECOND, lambda: gateway.crash(300 * MILLISECOND))
        self.seen[f"fix {kind}"] += 1

    def _calm_down(self):
        self.world.run(SECOND // 10)  # for the last faults to strike
        super()._calm_down()
        self.world.run(2 * SECOND)  # for a heartbeat to show the gateway that it missed something
        self.world.run_until(self._is_quiet, "the last reports")

    def _is_quiet(self):
        return (
            super()._is_quiet()
            and all(
                trader.is_caught_up
                and {name for _, name in self._names[trader.user]}
                <= {r[11] for r in trader.reports}
                for trader in self.fix_traders
            )
            and all(copy.is_caught_up for copy in self.copies)
        )

    def _audit(self):
        replayed = super()._audit()
        for trader in self.fix_traders:
            _check_orders(trader, replayed)
            _check_instructions(trader, replayed)
            _check_executions(trader.reports, replayed.reports[trader.user])
            self.seen.update(f"fix 150={report.get(150)}" for report in trader.reports)
            self.seen.update(f"fix 20={report.get(20)}" for report in trader.reports)
            self.seen["fix resent"] += trader.resent
        for copy in self.copies:
            _check_copy(copy, self.fix_traders[0], replayed)
        self.seen["fix snapshot"] += self.gateway.disk.state is not None


def _names_sent(trader, message_types):
    return [text.split()[0].removeprefix("11=") for t, text in trader.sent if t in message_types]


def _check_orders(trader, replayed):
    """Each order has one answer. The engine had it once, unless the answer says that none did."""
    answers = [report for report in trader.reports if report.get(150) in ("0", "8")]
    assert Counter(answer[11] for answer in answers) == Counter(_names_sent(trader, "D"))
    passed_on = [answer for answer in answers if "takes no requests" not in answer.get(58, "")]
    applied = [c.id for c in replayed.commands if c.type == "order" and c.user == trader.user]
    assert Counter(applied) == Counter(answer[11] for answer in passed_on), "lost or doubled"


def _check_instructions(trader, replayed):
    """Each cancel and replace has one last answer, unless it is pending on an open order."""
    open_orders = {
        f"{order['symbol']}-{order['order_id']}"
        for market in replayed.markets
        for order in market.open_orders(trader.user)
    }
    answers = [report for report in trader.reports if 41 in report]
    last = Counter(answer[11] for answer in answers if answer.get(150) not in ("6", "E"))
    last.update(a[11] for a in answers if a[11] not in last and a[37] in open_orders)
    assert last == Counter(_names_sent(trader, "FG"))


def _check_copy(copy, owner, replayed):
    """It had what the FIX user had, and the changes to the orders that came by another door."""
    own = [report[17] for report in owner.reports if report[35] == "8"]
    assert [report[17] for report in copy.reports if report[50] == owner.user] == own
    for user in USERS:
        copied = [report for report in copy.reports if report[50] == user]
        _check_executions(copied, replayed.reports[user])


def _check_executions(messages, reports):
    """In each symbol the user was told of just the changes that the engine made, in its order."""
    made, order_ids, leaves_after_replace = defaultdict(list), {}, {}
    for (symbol, _), report in sorted(reports.items()):
        kind, order = report["type"], (symbol, report["id"])
        if kind == "replaced":
            leaves_after_replace[symbol, report["new_id"]] = report["leaves"]
        elif kind == "accepted":
            order_ids[order] = f"{symbol}-{report['order_id']}"
            leaves = leaves_after_replace.get(order, report["qty"])
            made[symbol].append((order_ids[order], 0, "0", leaves))
        elif kind in ("fill", "reduced", "cancelled"):
            last_fill = (report["qty"], report["price"]) if kind == "fill" else (0, "0")
            made[symbol].append((order_ids[order], *last_fill, report["leaves"]))
        elif kind == "busted":
            made[symbol].append((order_ids[order], report["qty"], report["price"], "busted"))
    told = defaultdict(list)
    executions = [report for report in messages if report[35] == "8"]
    for report in executions:
        if report[20] == "1":
            [fill] = [each for each in executions if each[17] == report[19]]
            told[report[55]].append((fill[37], int(report[32]), report[31], "busted"))
        elif report[150] in "01245D":
            told[report[55]].append((report[37], int(report[32]), report[31], int(report[151])))
    assert told == made, "the execution reports differ from the engine's"
    assert len({report[17] for report in executions}) == len(executions)
