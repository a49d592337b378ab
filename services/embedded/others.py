"""The settings that ask for a simulated market inside one process."""

from typing import Final

from arca.marketdata.simulated.market import Cast
from arca.marketdata.simulated.users import MAX_TRADERS
from arca.protocol.errors import CommandError
from arca.protocol.transport.answers import whole_number
from arca.protocol.values import Fields

CAST_KEYS: Final = ("traders", "away", "seed")


def parse_cast(fields: Fields) -> Cast | None:
    """None unless they ask for someone."""
    traders, away, seed = (fields.get(key) for key in CAST_KEYS)
    if away not in (None, "generated"):
        raise CommandError('"away" can only be "generated": a replay plays a recorded market.')
    cast = Cast(
        whole_number(0 if traders is None else traders, "traders", 0, MAX_TRADERS),
        generated=away is not None,
        seed=whole_number(1 if seed is None else seed, "seed"),
    )
    return cast if cast.traders or cast.generated else None
