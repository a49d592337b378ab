"""The settings that ask for a simulated market inside one process."""

from typing import Final

from arca.marketdata.simulated.market import Cast
from arca.marketdata.simulated.users import MAX_TRADERS
from arca.protocol.errors import CommandError
from arca.protocol.values import Fields, optional_count

CAST_KEYS: Final = ("traders", "away", "seed")

_MOST_SEED: Final = 10**18


def parse_cast(fields: Fields) -> Cast | None:
    """None unless they ask for someone."""
    if fields.get("away") not in (None, "generated"):
        raise CommandError('"away" can only be "generated": a replay plays a recorded market.')
    seed = optional_count(fields, "seed", 0, _MOST_SEED)
    cast = Cast(
        optional_count(fields, "traders", 0, MAX_TRADERS) or 0,
        generated=fields.get("away") is not None,
        seed=1 if seed is None else seed,
    )
    return cast if cast.traders or cast.generated else None
