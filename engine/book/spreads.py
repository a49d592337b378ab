"""A symbol's median Core spread: as given, or else as this exchange has seen it, by time."""

from arca.protocol.prices import NO_PRICE


class Spreads:
    def __init__(self) -> None:
        self.given = NO_PRICE
        self.measured = NO_PRICE
        self.sessions: list[dict[int, int]] = []  # how long each spread lasted in each
        self.today: dict[int, int] = {}
        self.spread = NO_PRICE
        self.since = 0

    def median(self) -> int:
        return self.given or self.measured

    def note(self, spread: int, now: int) -> None:
        """Notes the spread from now on: NO_PRICE unless Core is trading on a sound PBBO."""
        if spread == self.spread:
            return
        if self.spread != NO_PRICE and now > self.since:
            self.today[self.spread] = self.today.get(self.spread, 0) + now - self.since
        self.spread = spread
        self.since = now

    def end_session(self, now: int, sessions_kept: int) -> None:
        self.note(NO_PRICE, now)
        if not self.today:
            return
        self.sessions = [*self.sessions, self.today][-sessions_kept:]
        self.today = {}
        lasted = sorted([pair for session in self.sessions for pair in session.items()])
        remaining = sum([time for _, time in lasted])
        for spread, time in lasted:
            remaining -= 2 * time
            if remaining <= 0:
                self.measured = spread
                return
