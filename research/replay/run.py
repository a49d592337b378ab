"""`arca.replay`, and `arca.Replay`, which plays the same in steps."""

import datetime
import warnings
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any, NoReturn, Self

from arca.client.money.fees import Fees
from arca.formats.text.source import FilePath
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.events import Event
from arca.protocol.times import NEVER, stamp_text
from arca.research.replay.latency import Duration, Latency, read_duration
from arca.research.replay.own_orders import Orders
from arca.research.replay.plan import Plan, check_end, prepare
from arca.research.replay.result import ReplayResult
from arca.research.replay.trader import Strategy, Trader
from arca.services.embedded.keywords import Time

if TYPE_CHECKING:
    from arca.research.replay.user_state import SharedState


def replay(
    *files: FilePath | Iterable[FilePath],
    symbol: str | Iterable[str] | None = None,
    date: str | datetime.date | None = None,
    start: Time | None = None,
    end: Time | None = None,
    orders: Orders | None = None,
    strategy: Strategy | None = None,
    latency: Latency = 0,
    entry_latency: Latency | None = None,
    feed_latency: Latency = 0,
    report_latency: Latency = 0,
    fees: Fees | None = None,
    protect_quote: bool = True,
    flow: float = 0,
    traders: int = 0,
    away: str | None = None,
    seed: int = 0,
    on_events: Callable[[list[Event]], object] | None = None,
    report: FilePath | None = None,
    csv: FilePath | None = None,
    snapshots: Duration | None = None,
    levels: int = 10,
    **settings: Any,
) -> ReplayResult:
    """Plays LOBSTER, ITCH 5.0, TAQ or Databento MBO files through an exchange in this process.

    `symbol` chooses symbols, and `date` dates a file that has only times of day. `start` and `end`,
    such as "09:45", choose a part. `orders` is a file of your commands, a list of dicts or a
    DataFrame. `strategy(event, trader)` is called with every public event and your own reports.

    Your commands take `latency` (or `entry_latency`), such as "250us", to reach the exchange.
    Public events take `feed_latency` to reach you, and reports `report_latency`. Each may be a
    function, which is given a `random.Random` made from `seed`.

    `fees` are dollars a share by liquidity, as {"added": "-0.002"}. With `protect_quote`, other
    venues take your displayed order before they trade or quote through it. `flow` adds that many
    generated arriving orders a minute, drawn from `seed`. `on_events` is called with lists of all
    events. `report` and `csv` name files to write. `snapshots`, such as "1s", keeps the best
    `levels` of the book that often, for the result's tables. `settings` are as for `Exchange`.

    `traders` adds that many simulated traders, drawn from `seed`, to TAQ files or to no file. With
    no file, away="generated" adds other venues, and it runs from 10:00 for an hour unless told.
    """
    options = dict(locals())
    del options["files"], options["settings"]
    return Replay(*files, **options, **settings).result()


def carry_out(plan: Plan) -> ReplayResult:
    whole = Replay.__new__(Replay)
    whole._begin(plan)
    return whole.result()


class Replay:
    """A replay that you drive. It takes the arguments of `replay`, and stands at its start.

    Between steps `trader` shows your state, sends orders and sets timers.
    """

    def __init__(self, *files: FilePath | Iterable[FilePath], **options: Any) -> None:
        self._begin(Plan.of(files, options))

    def _begin(self, plan: Plan) -> None:
        with ExitStack() as files:
            prepared = prepare(plan, files)
            self._files = files.pop_all()
        self._session, self._writers = prepared.session, prepared.writers
        self._own = prepared.own
        self._playing = self._failed = False
        self._shared: SharedState | None = None
        self._steps = 0  # since the last fork

    @property
    def trader(self) -> Trader:
        return self._session.trader

    @property
    def strategy(self) -> Strategy | None:
        """The strategy. A fork has its own copy, which you may change."""
        return self._session.desk.strategy

    @property
    def done(self) -> bool:
        """Whether the replay has reached its end, or the trader has stopped it."""
        return self._session.desk.over or self._session.desk.stopped

    def advance(self, by: Duration | Time) -> None:
        """Plays a length of time such as "1s", or up to a time such as "09:45", that included."""
        now, length = self.trader.now, read_duration(by)
        try:
            until = self._session.desk.moment(by) if length is None else now + length
        except CommandError:
            raise ArcaError(
                'advance takes a length of time with a unit, such as "1s", or a time such as '
                f'"09:45": it is {by!r:.40}.'
            ) from None
        if until < now:
            raise ArcaError(f"It is {stamp_text(now)}: a replay cannot go back to {by}.")
        self._play(until)

    def fork(self) -> Self:
        """A second replay that goes on from this moment, and writes no `report` or `csv`.

        It has its own copy of the strategy, the timers and `on_events`, with the variables and the
        globals that they name. Classes and modules are shared: a warning comes if one changes.
        """
        from arca.research.replay.forking import fork_session
        from arca.research.replay.user_state import SharedState

        self._check_idle()
        self._shared = self._shared or SharedState((Replay, Trader))
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        twin._session, has_files = fork_session(
            self._session, self._writers, self._shared, {id(self): twin}
        )
        twin._files, twin._writers, twin._shared = ExitStack(), [], self._shared.branch()
        twin._files.callback(twin._session.cursor.close)
        self._steps = twin._steps = 0
        if has_files:
            warnings.warn("The fork shares the strategy's open files.", RuntimeWarning, 2)
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self.fork()

    def __copy__(self) -> Self:
        return self.fork()

    def __reduce__(self) -> NoReturn:
        raise TypeError("A Replay reads files and cannot be pickled, but its result() can.")

    def result(self) -> ReplayResult:
        """Plays whatever is left, and returns what it all came to."""
        self._play(NEVER)
        return self._session.result

    def _play(self, until: int) -> None:
        self._check_idle()
        session = self._session
        if session.desk.over:
            return
        self._playing = True
        try:
            with ExitStack() as unless_it_goes_on:
                unless_it_goes_on.push(self._files)
                session.play_until(until)
                self._check_shared()
                if session.desk.over:
                    check_end(session, self._own)
                else:
                    unless_it_goes_on.pop_all()
        except BaseException:
            self._failed = True
            raise
        finally:
            self._playing = False

    def _check_shared(self) -> None:
        """Looks at the end, and after steps 1, 2, 4 and so on, as to look may take long."""
        self._steps += 1
        if self._shared and (self._session.desk.over or self._steps.bit_count() == 1):
            for name in self._shared.changed():
                note = (
                    f"The branches of this replay share {name}, and what it holds or names has "
                    "changed since the fork, or cannot be copied: one branch may have altered "
                    "another's result. Keep a strategy's state in its instance."
                )
                self._session.result.notes.append(note)
                warnings.warn(note, RuntimeWarning, 4)

    def _check_idle(self) -> None:
        if self._playing:
            raise ArcaError("A strategy or a timer cannot advance or fork its own replay.")
        if self._failed:
            raise ArcaError("This replay was broken off by an error, and cannot go on.")
