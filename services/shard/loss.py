"""What a shard that has lost its last records does about the processes that had their results."""

from arca.engine.market import Market
from arca.protocol.events import Event
from arca.protocol.transport.link import Link
from arca.protocol.transport.messages import Loss, read_seen

# A type, a symbol, the seq of its last true event, and the seq that it goes on after.
Break = tuple[str, str, int, int]


def measure_loss(feed: Link, controller: Link, records: int, syncs: bool) -> Loss | None:
    """How far the peers are ahead. None until market data has said, or if that is too far."""
    if controller.missed:
        controller.refuse()
        return None
    if feed.forgotten and not feed.peer_note:
        return None
    seen = read_seen(feed.peer_note) if feed.forgotten else None
    if syncs and (feed.missed or (seen is not None and seen.record > records)):
        feed.refuse()
        return None
    seqs = {} if seen is None else seen.seqs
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
