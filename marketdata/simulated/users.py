"""The users that the simulated market trades as."""

from typing import Final

MAX_TRADERS: Final = 100
MAKER: Final = "maker"
TAKER: Final = "taker"
INVESTOR: Final = "investor"
AWAY_USER: Final = "sim-away"  # the other venues, when they take our protected quote

_ROLES: Final = (MAKER, TAKER, INVESTOR, MAKER, TAKER)


def roles_and_users(traders: int) -> list[tuple[str, str]]:
    """The role and the user of each of so many traders."""
    roles = [_ROLES[number % len(_ROLES)] for number in range(traders)]
    return [(role, f"sim-{role}-{number}") for number, role in enumerate(roles, 1)]


SIMULATED_USERS: Final = frozenset([AWAY_USER, *(user for _, user in roles_and_users(MAX_TRADERS))])
