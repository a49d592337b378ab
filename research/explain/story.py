"""One order's life, a passage for each input that changed something for it."""

from dataclasses import dataclass

from arca.engine.market import Market
from arca.protocol import reports, states
from arca.protocol.commands import Command, NewOrder, Resume, ShowBook
from arca.protocol.events import Book, Event
from arca.protocol.prices import price_text
from arca.research.explain import reasons, short_sales, words
from arca.research.explain.causes import cause
from arca.research.explain.history import Step
from arca.research.explain.paragraphs import gist
from arca.research.explain.scene import Scene
from arca.research.explain.sentences import report_text
from arca.research.explain.standing import Standing
from arca.research.report.timeline import Traded


@dataclass
class Passage:
    ts: int
    line: int | None
    sentences: list[str]


class Story:
    """The story of an order that was rejected. An accepted one's has more to it."""

    def __init__(self, entry: reports.Report) -> None:
        self.symbol, self.user, self.id = entry.symbol, entry.user, entry.id
        self.passages: list[Passage] = []
        self.leaves = 0

    def follow(self, step: Step, events: list[Event], scene: Scene) -> None:
        """Adds a passage if the step concerns the order. `events` are those in its symbol."""
        own = [
            event
            for event in events
            if isinstance(event, reports.Report) and (event.user, event.id) == (self.user, self.id)
        ]
        opening = None if self.passages else self._beginning(step.command, events, scene)
        sentences = self._tell(step.market, own, events, scene)
        resumed = isinstance(step.command, Resume) and scene.state != scene.state_before
        breaker = scene.breaker != scene.breaker_before and scene.state != states.CLOSED
        if opening or sentences or ((resumed or breaker) and self.leaves):
            opening = opening or [cause(step.command, scene, self.user, self.id)]
            self.passages.append(Passage(step.ts, step.line, opening + sentences))

    def summary(self) -> str:
        return "It never entered the book."

    def _beginning(self, command: Command, events: list[Event], scene: Scene) -> list[str]:
        if not isinstance(command, NewOrder):
            return [cause(command, scene, self.user, self.id)]
        terms = words.terms(command.side, command.qty, command.price, command.kind, command.tif)
        told = [f"It arrived: {terms}."]
        if modifiers := words.modifiers_text(command.modifiers):
            told.append(f"Its other terms: {modifiers}.")
        return [*told, f"The PBBO was {words.quote_text(*scene.pbbo_before)}."]

    def _tell(
        self, market: Market, own: list[reports.Report], events: list[Event], scene: Scene
    ) -> list[str]:
        return [sentence for report in own for sentence in report_text(report, events, True)]


class AcceptedStory(Story):
    def __init__(self, order: reports.Accepted) -> None:
        super().__init__(order)
        self.leaves = order.qty
        self._order = order
        self._standing = Standing(order)
        self._filled = Traded()
        self._busted = 0
        self._end = ""
        self._cited: set[str] = set()

    def summary(self) -> str:
        end = f"It is still open, for {words.shares(self.leaves)}" if self.leaves else self._end
        return f"{self._total()} {end}."

    def _total(self) -> str:
        got = f"In all it traded {self._traded()}." if self._filled.qty else "Nothing was filled."
        if not self._busted:
            return got
        got = f"{got} That leaves out" if self._filled.qty else "Nothing was filled but"
        return f"{got} {words.shares(self._busted)} in busted trades."

    def _traded(self) -> str:
        filled = self._filled
        how = "at" if filled.count == 1 else f"in {filled.count:,} fills, at an average of"
        return f"{words.shares(filled.qty)} {how} {price_text(filled.price)}"

    def _beginning(self, command: Command, events: list[Event], scene: Scene) -> list[str]:
        told, order = super()._beginning(command, events, scene), self._order
        for old in events:
            if isinstance(old, reports.Replaced) and (old.user, old.new_id) == (self.user, self.id):
                self.leaves = old.leaves  # the accepted size includes the old order's fills
                terms = words.terms(
                    order.side, old.leaves, order.price_units, order.kind, order.tif
                )
                told.append(f"It took the place of order {old.id}, as {terms}.")
        return told + short_sales.on_arrival(order, scene) + reasons.passed_over(order, scene)

    def _tell(
        self, market: Market, own: list[reports.Report], events: list[Event], scene: Scene
    ) -> list[str]:
        sentences: list[str] = []
        after_trades = 0
        if own or (self.leaves and self._standing.may_have_changed(events, scene)):
            book = market.apply(ShowBook(self.symbol), market.now)[-1]
            assert isinstance(book, Book)
            last_priced = next((e for e in reversed(own) if isinstance(e, reports.Priced)), None)
            for report in own:
                sentences += report_text(report, events, first=not self._standing.rule)
                # The scene is as the input left it, so it explains only the last price.
                if last_priced is report:
                    limit = self._standing.limit
                    sentences += reasons.price(self._order, limit, last_priced, scene, book)
                sentences += self._note(report)
                if isinstance(report, reports.Fill) and scene.short_sale_test:
                    after_trades = len(sentences)  # a test that these set off starts after them
            if self.leaves:
                sentences += self._standing.look(book, own, scene)
        if self.leaves:
            sentences[after_trades:after_trades] = short_sales.on_change(self._order, scene)
        return sentences + (self._standing.stability(market) if self.leaves else [])

    def _note(self, report: reports.Report) -> list[str]:
        """Keeps count, and gives what there is to add to the report's own sentence."""
        standing = self._standing
        self.leaves = getattr(report, "leaves", self.leaves)
        if isinstance(report, reports.Priced):
            standing.rule, standing.working = report.rule, report.working_units
            return self._gist(report.rule)
        elif isinstance(report, reports.Fill):
            self._filled.add(report.qty, report.price_units)
            self._end = "Nothing was left"
            return reasons.discretion(self._order, report) + self._gist(report.rule)
        elif isinstance(report, reports.Busted):
            self._filled.add(-report.qty, report.price_units)
            self._busted += report.qty
        elif isinstance(report, reports.Adjusted):
            standing.limit = report.price_units
        elif isinstance(report, reports.Cancelled):
            self._end = "The rest was cancelled" if self._filled.qty else "It was cancelled"
        elif isinstance(report, reports.Replaced):
            self.leaves, self._end = 0, f"It went on as order {report.new_id}"
        return []

    def _gist(self, rule: str | None) -> list[str]:
        if rule is None or rule in self._cited:
            return []
        self._cited.add(rule)
        return gist(rule, words.side_of(self._order.side))
