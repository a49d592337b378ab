"""What a process counts and measures. It travels in `status`, where `prometheus` picks it up."""

from bisect import bisect_left
from itertools import accumulate
from typing import Any, Final

# From 10 microseconds to 50 seconds. A last bucket takes the rest.
BUCKET_SECONDS: Final = tuple(
    float(f"{digit}e{exponent}") for exponent in range(-5, 2) for digit in (1, 2, 5)
)


class _Histogram:
    def __init__(self) -> None:
        self.counts = [0] * (len(BUCKET_SECONDS) + 1)
        self.sum = 0.0

    def report(self) -> dict[str, Any]:
        """Its figures. A bucket counts all up to its bound, and a percentile is such a bound."""
        *buckets, count = accumulate(self.counts)
        p50, p99 = (
            BUCKET_SECONDS[min(bisect_left(buckets, share * count), len(buckets) - 1)]
            for share in (0.5, 0.99)
        )
        return {"count": count, "sum": self.sum, "p50": p50, "p99": p99, "buckets": buckets}


class Metrics:
    def __init__(self) -> None:
        self._counters: dict[str, int] = {}
        self._gauges: dict[str, float] = {}
        self._histograms: dict[str, _Histogram] = {}

    def count(self, name: str, n: int = 1) -> None:
        self._counters[name] = self._counters.get(name, 0) + n

    def set(self, name: str, value: float) -> None:
        self._gauges[name] = value

    def observe(self, name: str, seconds: float) -> None:
        histogram = self._histograms.get(name)
        if histogram is None:
            histogram = self._histograms[name] = _Histogram()
        histogram.counts[bisect_left(BUCKET_SECONDS, seconds)] += 1
        histogram.sum += seconds

    def report(self) -> dict[str, Any]:
        counters = {f"{name}_total": value for name, value in self._counters.items()}
        histograms = {name: each.report() for name, each in self._histograms.items()}
        return counters | self._gauges | histograms
