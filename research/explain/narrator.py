"""Finds the orders that bear an id in an exchange's history, and follows each."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from arca.protocol.events import Event
from arca.protocol.reports import Accepted, Rejected
from arca.research.explain.history import Step
from arca.research.explain.late_story import LateStory
from arca.research.explain.scene import Scene
from arca.research.explain.story import AcceptedStory, Story


class Narrator:
    """Tells the story of each order with an id, which is unique only to a user, symbol and day."""

    story_of: type[AcceptedStory] = AcceptedStory

    def __init__(
        self,
        id: str,
        user: str | None = None,
        symbol: str | None = None,
        others: Collection[tuple[str, int]] = (),
    ) -> None:
        """`others` are the symbol and `order_id` of more orders to tell of."""
        self._id, self._user, self._symbol, self._others = id, user, symbol, others
        self._stories: list[Story] = []
        self._scenes: dict[str, Scene] = {}
        self._latest: defaultdict[str, dict[tuple[str, str], Story]] = defaultdict(dict)

    def tell(self, steps: Iterable[Step]) -> list[Story]:
        for step in steps:
            self.take(step)
        return self.stories()

    def take(self, step: Step) -> None:
        if step.is_start:
            self._take_up(step)
            return
        for symbol, events in self._by_symbol(step).items():
            if self._symbol in (None, symbol):
                self._follow(symbol, step, events)

    def stories(self) -> list[Story]:
        return sorted(self._stories, key=lambda story: story.passages[0].ts)

    def _take_up(self, step: Step) -> None:
        """Begins in the middle with each symbol whose past has not been seen."""
        for symbol, book in step.market.books.items():
            if self._symbol not in (None, symbol) or symbol in self._scenes:
                continue
            scene = self._scenes[symbol] = Scene(step.market, symbol)
            scene.take_up(step.market)
            for user, account in book.accounts.items():
                for id, order in account.orders.items() if self._user in (None, user) else ():
                    if id == self._id or (symbol, order.order_id) in self._others:
                        story = LateStory(step.market, book, order, scene)
                        self._stories.append(story)
                        self._latest[symbol][user, id] = story

    def _by_symbol(self, step: Step) -> dict[str, list[Event]]:
        """A step's events, for each symbol that it may have changed.

        Some inputs change a symbol and give no event, as the end of a crumbling quote does.
        """
        named = [step.command.symbol] if step.command.symbol else self._latest
        grouped: dict[str, list[Event]] = {s: [] for s in named if step.market.lists(s)}
        for event in step.events:
            grouped.setdefault(event.symbol, []).append(event)
        return grouped

    def _follow(self, symbol: str, step: Step, events: list[Event]) -> None:
        if symbol not in self._scenes:
            self._scenes[symbol] = Scene(step.market, symbol)
        scene = self._scenes[symbol]
        scene.advance(step.market, events)
        for event in events:
            if isinstance(event, Accepted | Rejected) and self._begins_a_story(event):
                story = self.story_of(event) if isinstance(event, Accepted) else Story(event)
                self._stories.append(story)
                self._latest[symbol][event.user, event.id] = story
        for story in self._latest.get(symbol, {}).values():
            story.follow(step, events, scene)

    def _begins_a_story(self, report: Accepted | Rejected) -> bool:
        if self._user not in (None, report.user):
            return False
        if isinstance(report, Accepted):
            return report.id == self._id or (report.symbol, report.order_id) in self._others
        if report.id != self._id:
            return False
        earlier = self._latest.get(report.symbol, {}).get((report.user, report.id))
        return report.request == "order" and not (earlier and earlier.leaves)
