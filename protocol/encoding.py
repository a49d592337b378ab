"""Events as they are written to a socket or a file."""

import orjson

from arca.protocol.events import Event


def json_lines(events: list[Event]) -> bytes:
    """Each line ends with a newline."""
    dumps, newline = orjson.dumps, orjson.OPT_APPEND_NEWLINE
    return b"".join([dumps(event.to_dict(), None, newline) for event in events])
