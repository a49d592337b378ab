"""What a shard that has lost its last records does about the processes that had their results."""

import re
from itertools import islice
from typing import Final

from arca.engine.market import Market
from arca.protocol.events import Event
from arca.protocol.times import stamp_text
from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import Loss, read_seen
from arca.services.storage.errors import RecordsLost

# A type, a symbol, the seq of its last true event, and the seq that it goes on after.
Break = tuple[str, str, int, int]

_COMMAND: Final = re.compile(rb'\{"[ -z]{1,500}\}')
_SHOWN: Final = 5


def describe_loss(lost: RecordsLost, market: Market) -> RecordsLost:
    """Adds what the lost records of a shard held, as far as that can be told."""
    since = f"from {stamp_text(market.now)} on" if market.now else "from the start"
    text = f"Orders, cancels and fills that clients were told of {since} may be gone with them."
    if legible := [each[0].decode() for each in islice(_COMMAND.finditer(lost.remains), _SHOWN)]:
        text += f" Among them: {' '.join(legible)}."
    return RecordsLost(lost.store, f"{lost.cause} {text}")


def measure_loss(feed: Link, controller: Link) -> Loss | None:
    """How far the peers are ahead. None until market data has said, or if that is too far."""
    if controller.missed:
        controller.refuse()
        return None
    if feed.forgotten and not feed.peer_note:
        return None
    seqs = read_seen(feed.peer_note).seqs if feed.forgotten else {}
    return Loss(controller.forgotten, feed.forgotten, feed.missed, seqs)


def restate(market: Market, seen: dict[str, dict[str, int]]) -> tuple[list[Event], list[Break]]:
    """Each topic that carried a lost event skips a seq, and says how things now stand.

    The gap can never be filled, which sends every subscriber for a snapshot.
    """
    events: list[Event] = []
    breaks: list[Break] = []
    for symbol, seqs in seen.items():
        for event_type, seq in seqs.items():
            if not market.lists(symbol):  # its listing is about to come again
                breaks.append((event_type, symbol, 0, 0))
            elif seq > (last_true := market.last_seq(symbol, event_type)):
                breaks.append((event_type, symbol, last_true, seq + 1))
                events += market.restate(symbol, event_type, seq + 1)
    return events, breaks
