"""Small recorded files, written from the formats' specifications."""

import struct

from arca.formats.recorded.recording import Recording
from arca.formats.recorded.records import CommandRecord, GapRecord
from arca.formats.recorded.selection import Selection
from arca.protocol.prices import price_text
from arca.protocol.times import HOUR, SECOND, stamp_text

LOBSTER_NAME = "XYZ_2016-09-01_34200000_57600000_message_10.csv"
MBO_HEADER = "ts_recv,publisher_id,instrument_id,action,side,price,size,order_id,flags,symbol"

_TYPES = {"add": 1, "reduce": 2, "delete": 3, "execute": 4, "hidden": 5, "cross": 6}
_ACTIONS = ["", "add", "delete", "reduce", "execute", "replace", "modify", "clear", "print"]


def lobster(folder, *rows, name=LOBSTER_NAME):
    """Rows such as "add 1 buy 100 10.00", "halt" and "resume", a second apart from 10:00:01."""
    lines = []
    for second, row in enumerate(rows, start=36_001):
        if row in ("halt", "quoting", "resume"):
            lines.append(f"{second}.0,7,0,0,{['halt', 'quoting', 'resume'].index(row) - 1},-1")
            continue
        type, id, side, size, price = row.split()
        direction = 1 if side == "buy" else -1
        units = round(float(price) * 10_000)
        lines.append(f"{second}.0,{_TYPES[type]},{id},{size},{units},{direction}")
    path = folder / name
    path.write_text("\n".join(lines) + "\n")
    return path


class Itch:
    """ITCH 5.0 messages, a second apart from 10:00:01."""

    def __init__(self):
        self.data = b""
        self._time = 10 * HOUR
        self._locates = {}

    def message(self, type, symbol, layout, *values):
        self._time += SECOND
        locate = self._locates.setdefault(symbol, len(self._locates) + 1)
        head = type.encode() + struct.pack(">HH", locate, 0) + self._time.to_bytes(6)
        body = head + struct.pack(">" + layout, *values)
        self.data += struct.pack(">H", len(body)) + body
        return self

    def add(self, symbol, id, side, size, price, firm=None):
        values = (id, side.encode(), size, symbol.ljust(8).encode(), price)
        if firm is None:
            return self.message("A", symbol, "QcI8sI", *values)
        return self.message("F", symbol, "QcI8sI4s", *values, firm.encode())

    def execute(self, symbol, id, size):
        return self.message("E", symbol, "QIQ", id, size, 1)

    def execute_at(self, symbol, id, size, price, printable):
        return self.message("C", symbol, "QIQcI", id, size, 1, printable.encode(), price)

    def hidden(self, symbol, size, price):
        return self.message(
            "P", symbol, "QcI8sIQ", 0, b"B", size, symbol.ljust(8).encode(), price, 1
        )

    def cross(self, symbol, size, price):
        return self.message("Q", symbol, "Q8sIQc", size, symbol.ljust(8).encode(), price, 1, b"O")

    def cancel(self, symbol, id, size):
        return self.message("X", symbol, "QI", id, size)

    def delete(self, symbol, id):
        return self.message("D", symbol, "Q", id)

    def replace(self, symbol, id, new_id, size, price):
        return self.message("U", symbol, "QQII", id, new_id, size, price)

    def action(self, symbol, state):
        name = symbol.ljust(8).encode()
        return self.message("H", symbol, "8scc4s", name, state.encode(), b" ", b"T1  ")

    def save(self, folder, name="09012016.NASDAQ_ITCH50"):
        (folder / name).write_bytes(self.data)
        return folder / name


def read(*paths, symbols=(), day=None):
    """Each record as its time and what it says."""
    with Recording(paths, Selection(symbols, day)) as recording:
        return [
            (stamp_text(record.ts), _described(record))
            for batch in recording.batches()
            for record in batch
        ]


def noted(*paths, symbols=(), day=None):
    with Recording(paths, Selection(symbols, day)) as recording:
        list(recording.batches())
        return recording.notes()


def said(*paths, **choice):
    return [what for _, what in read(*paths, **choice)]


def _described(record):
    if isinstance(record, CommandRecord):
        return " ".join(map(str, record.command.to_dict().values()))
    if isinstance(record, GapRecord):
        return f"gap {record.symbol}"
    action = _ACTIONS[record.action]
    terms = [action, record.symbol, record.id, record.new_id]
    if action in ("add", "modify"):
        terms.append("buy" if record.buy else "sell")
    terms += [str(record.qty or ""), price_text(record.price) if record.price else ""]
    return " ".join(filter(None, terms))


def mbo(folder, *rows, name="mbo.csv"):
    """Rows such as "1.5 A B 10.00 100 7": seconds after 10:00, action, side, price, size and id.

    Flags, a symbol and a publisher may follow. "-" is no price.
    """
    lines = [MBO_HEADER]
    for row in rows:
        cells = row.split()
        cells += ["0", "XYZ", "2"][len(cells) - 6 :]
        seconds, action, side, price, size, id, flags, symbol, publisher = cells
        minute, second = divmod(float(seconds), 60)
        time = f"2016-09-01T14:{minute:02.0f}:{second:09.6f}Z"
        terms = [action, side, price.strip("-"), size, id, flags, symbol]
        lines.append(",".join([time, publisher, "1", *terms]))
    path = folder / name
    path.write_text("\n".join(lines) + "\n")
    return path
