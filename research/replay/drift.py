"""For how much of the time your orders have kept the others' best prices from the recording's."""

from mypy_extensions import mypyc_attr


@mypyc_attr(serializable=True)
class Drift:
    """Time counts from each day's first record to its last, and not before `start`."""

    def __init__(self) -> None:
        self.start = 0
        self._day_began = 0
        self._earlier_days = 0
        self._since: dict[str, int] = {}  # of the symbols that differ now
        self._differed: dict[str, int] = {}

    def note(self, symbol: str, differs: bool, ts: int) -> None:
        if differs:
            self._since.setdefault(symbol, ts)
        elif symbol in self._since:
            self._add(symbol, self._since.pop(symbol), ts)

    def begin_day(self, last: int, ts: int) -> None:
        """Ends the day whose last record was at `last`, and begins the next at `ts`."""
        for symbol, since in self._since.items():
            self._add(symbol, since, last)
        self._since.clear()
        self._earlier_days += self._counted(0, last)
        self._day_began = ts

    def shares(self, last: int) -> dict[str, float]:
        """By symbol, up to the record at `last`. A symbol that never differed is left out."""
        differed = dict(self._differed)
        for symbol, since in self._since.items():
            differed[symbol] = differed.get(symbol, 0) + self._counted(since, last)
        whole = self._earlier_days + self._counted(0, last)
        return {symbol: time / whole for symbol, time in differed.items() if time and whole}

    def _add(self, symbol: str, since: int, until: int) -> None:
        self._differed[symbol] = self._differed.get(symbol, 0) + self._counted(since, until)

    def _counted(self, since: int, until: int) -> int:
        return max(0, until - max(since, self._day_began, self.start))
