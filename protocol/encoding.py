"""Events as they are written to a socket or a file."""

import orjson

from arca.protocol.events import Event


def json_lines(events: list[Event]) -> bytes:
    """The events as JSON Lines, each ended by a newline."""
    if not events:
        return b""
    # One call is much cheaper than one for each. Inside a string the quotes would be escaped, so
    # this text is found only between events.
    array = orjson.dumps([event.to_dict() for event in events])
    return array[1:-1].replace(b'},{"type":', b'}\n{"type":') + b"\n"
