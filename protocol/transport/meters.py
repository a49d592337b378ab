"""Limits on work whose cost is known only once it is done."""

from arca.protocol.times import SECOND


class Meters:
    """Each name may spend its rate in a second, and save up a second's worth. It may overdraw."""

    def __init__(self, rate: int, rates: dict[str, int]) -> None:
        self._rate = rate
        self._rates = rates
        self._paid_at: dict[str, int] = {}

    def rate(self, name: str) -> int:
        return self._rates.get(name, self._rate)

    def spend(self, name: str, cost: int, now: int) -> None:
        since = max(self._paid_at.get(name, now - SECOND), now - SECOND)
        self._paid_at[name] = since + cost * SECOND // self.rate(name)

    def is_spent(self, name: str, now: int) -> bool:
        return self._paid_at.get(name, now) > now

    def forget_idle(self, now: int) -> None:
        self._paid_at = {name: at for name, at in self._paid_at.items() if at > now - SECOND}
