"""Half an hour of seeded random orders, as a LOBSTER file, for the backtests here to run on.

python examples/made_up_recording.py [FOLDER]

It is no model of a real market: it is only there so that the examples need no data.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from random import Random

from arca import Exchange
from arca.events import Cancelled, Fill, Priced

OPEN, SECONDS, ORDERS_A_SECOND, MOST_RESTING = 36_000, 1800, 4, 80


def rows(seed: int) -> Iterator[str]:
    random, exchange = Random(seed), Exchange(luld="given")
    resting: dict[str, str] = {}  # each order's last two columns: price and direction
    fair = 2500.0  # in cents
    for number in range(SECONDS * ORDERS_A_SECOND):
        time = f"{OPEN + (number + random.random()) / ORDERS_A_SECOND:.9f}"
        fair += random.gauss(0, 0.1)
        id, qty = str(number + 1), random.choice((100, 100, 200, 300))
        side, direction = random.choice((("buy", 1), ("sell", -1)))
        tif, behind = ("ioc", -3.0) if random.random() < 0.15 else ("day", random.expovariate(0.5))
        cents = round(fair - direction * (1 + behind))
        events = exchange.order(symbol="XYZ", id=id, side=side, qty=qty, price=cents / 100, tif=tif)
        if len(resting) > MOST_RESTING:
            events += exchange.cancel(symbol="XYZ", id=random.choice(list(resting)))
        for event in events:
            if isinstance(event, Priced):
                resting[id] = f"{cents * 100},{direction}"
                yield f"{time},1,{id},{qty},{resting[id]}"
            elif isinstance(event, Fill | Cancelled) and event.id == id:
                qty = event.leaves
            elif isinstance(event, Fill | Cancelled):
                kind = 4 if isinstance(event, Fill) else 3
                yield f"{time},{kind},{event.id},{event.qty},{resting[event.id]}"
                if not event.leaves:
                    del resting[event.id]


def write(folder: str, seed: int = 1) -> Path:
    path = Path(folder, "XYZ_2016-09-01_message.csv")
    path.write_text("\n".join(rows(seed)) + "\n")
    return path


if __name__ == "__main__":
    print(write(sys.argv[1] if len(sys.argv) > 1 else "."))
