"""The story of one of your orders in a replay, with why it was not filled."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Final

from arca.engine.market import Market
from arca.protocol.commands import Command, NewOrder, Replace
from arca.protocol.errors import ArcaError
from arca.protocol.events import Event
from arca.protocol.public import Status
from arca.protocol.reports import Accepted, Fill, Rejected, Report
from arca.protocol.times import clock_text
from arca.research.explain.chances import Chances, length_text
from arca.research.explain.history import Step, drain
from arca.research.explain.layout import story_lines
from arca.research.explain.narrator import Narrator
from arca.research.explain.scene import Scene
from arca.research.explain.story import AcceptedStory, Passage, Story
from arca.research.replay.cursor import Cursor
from arca.research.replay.latency import Channel
from arca.research.replay.session import Rerun, Session
from arca.research.replay.users import MARKET_USERS
from arca.services.embedded.wiring import Journal

# A recorded queue changes all day long, so a story keeps only so many passages.
_MOST_OF_THE_MARKET: Final = 8
_FIRST_KEPT: Final = 20
_LAST_KEPT: Final = 5
_GAP: Final = "(Some of what followed is left out.)"


class ReplayedStory(AcceptedStory):
    def __init__(self, order: Accepted) -> None:
        super().__init__(order)
        self.chances = Chances(order)
        self._of_the_market = 0
        self._was_filled = False

    def follow(self, step: Step, events: list[Event], scene: Scene) -> None:
        was = self.chances.standing()
        if self.leaves:
            self.chances.follow(step.market, events, scene)
        count, name = len(self.passages), (self.user, self.id)
        if own := [e for e in events if isinstance(e, Report) and (e.user, e.id) == name]:
            self._was_filled |= any(isinstance(e, Fill) and not e.leaves for e in own)
            super().follow(step, events, scene)
        elif self.chances.standing() != was or any(isinstance(e, Status) for e in events):
            if self._of_the_market < _MOST_OF_THE_MARKET:
                super().follow(step, events, scene)
                self._of_the_market += len(self.passages) - count
            elif self.leaves:
                self._note_gap(self.passages[-1])
        if len(self.passages) > _FIRST_KEPT + _LAST_KEPT:
            del self.passages[_FIRST_KEPT]
            self._note_gap(self.passages[_FIRST_KEPT - 1])

    def _note_gap(self, before: Passage) -> None:
        if before.sentences[-1] != _GAP:
            before.sentences.append(_GAP)

    def heading(self) -> str:
        """For what passed it by, unless it was filled."""
        if not self._filled.qty:
            return "Why it was not filled"
        return "" if self._was_filled else "Why it got no more"


class _Narrator(Narrator):
    story_of = ReplayedStory

    def _begins_a_story(self, report: Accepted | Rejected) -> bool:
        return report.user not in MARKET_USERS and super()._begins_a_story(report)


@dataclass
class Explainer:
    """Listens to a session from its first record."""

    id: str
    user: str | None = None
    symbol: str | None = None

    def attach(self, session: Session) -> None:
        self._session = session
        self._narrator = _Narrator(self.id, self.user, self.symbol)
        if session.setup.cast is None:
            session.exchange.listeners.append(self._listen)
            return
        # Simulated participants act unseen as time passes, so a second market repeats each input.
        self._market, self._journal = Market(session.setup.rules), Journal()
        session.exchange.local.keep_journal(self._journal)
        session.exchange.listeners.append(self._repeat)

    def _repeat(self, command: Command, events: list[Event]) -> None:
        for step in drain(self._market, self._journal, None):
            self._narrator.take(step)

    def _listen(self, command: Command, events: list[Event]) -> None:
        local = self._session.exchange.local
        self._narrator.take(Step(local.market, local.now, command, events))

    def text(self) -> str:
        stories = self._narrator.stories()
        if not stories:
            raise no_such_order(self.id, self.user, self.symbol)
        return "\n\n\n".join("\n".join(self._lines(story)) for story in stories)

    def _lines(self, story: Story) -> Iterator[str]:
        first = story.passages[0]
        sent = self._sent_at(story)
        if sent < first.ts:
            way = f"It had been sent at {clock_text(sent)}, {length_text(first.ts - sent)} before."
            first.sentences.insert(1, way)
        yield from story_lines(story)
        if not isinstance(story, ReplayedStory):
            return
        story.chances.pass_time(max(self._session.result.end, self._session.exchange.local.now))
        if story.heading():
            yield from ("", story.heading())
            yield from (f"  {sentence}" for sentence in story.chances.sentences())

    def _sent_at(self, story: Story) -> int:
        arrived = story.passages[0].ts
        for sent, ts, command in self._session.sender.delivered:
            if ts == arrived and isinstance(command, NewOrder | Replace):
                id = command.new_id if isinstance(command, Replace) else command.id
                if (command.symbol, command.user, id) == (story.symbol, story.user, story.id):
                    return sent
        return arrived


def no_such_order(id: str, user: str | None, symbol: str | None) -> ArcaError:
    which = f"{id!r}" + (f" of {user}" if user else "") + (f" in {symbol}" if symbol else "")
    return ArcaError(f"No order {which} of yours reached the exchange in this replay.")


def explain(
    rerun: Rerun | None, reports: list[Event], id: str, user: str | None, symbol: str | None
) -> str:
    """Plays the recording again, with your commands as they arrived, and tells the story."""
    own = [
        report
        for report in reports
        if isinstance(report, Report)
        and report.id == id
        and user in (None, report.user)
        and symbol in (None, report.symbol)
    ]
    if rerun is None or not own:
        raise no_such_order(id, user, symbol)
    symbols = {report.symbol for report in own}
    explainer = Explainer(id, user, symbols.pop() if len(symbols) == 1 else None)
    again = _play_again(replace(rerun, end=_last_needed(own, rerun.end)), explainer)
    if again != reports[: len(again)] or own[-1] not in again:
        raise ArcaError("The recording does not play again as it did: has Arca changed since?")
    return explainer.text()


def _last_needed(own: list[Report], end: int) -> int:
    """The time of the last report, if the orders are known to have ended by then."""
    still_open: dict[tuple[str, str], bool] = {}
    for report in own:
        if isinstance(report, Accepted):
            still_open[report.symbol, report.user] = True
        elif report.type == "replaced" or getattr(report, "leaves", None) == 0:
            still_open[report.symbol, report.user] = False
    return end if any(still_open.values()) else own[-1].ts


def _play_again(rerun: Rerun, explainer: Explainer) -> list[Event]:
    files = rerun.setup.files
    cursor = Cursor(files, files.open_again())
    try:
        channels = [Channel(0, "latency") for _ in range(3)]
        session = Session(rerun.setup, cursor, channels, {}, rerun.end)
        for sent, ts, command in rerun.delivered:
            session.sender.repeat(command, sent, ts)
        explainer.attach(session)
        session.play_until(rerun.end)
    finally:
        cursor.close()
    return session.result.reports
