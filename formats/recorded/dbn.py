"""Databento's binary encoding, decoded by its own package."""

from datetime import UTC, date, datetime
from typing import Any

from arca.formats.recorded.mbo import Publisher, Publishers, from_nanodollars
from arca.formats.recorded.reader import Reader
from arca.formats.recorded.records import Record
from arca.formats.recorded.selection import Selection
from arca.formats.text.source import Source
from arca.formats.text.symbology import usual_symbol
from arca.protocol.errors import ArcaError, CommandError
from arca.protocol.parsing import check_symbol
from arca.protocol.times import HOUR, NEVER, SECOND

_DAY = 24 * HOUR
_MOST_METADATA_BYTES = 1 << 27  # the decoder holds it all


def is_dbn(head: bytes) -> bool:
    return head.startswith(b"DBN") and head[3:4] < b" "


class DbnReader(Reader):
    def __init__(self, source: Source, choice: Selection) -> None:
        super().__init__("Databento MBO", True)
        try:
            import databento_dbn
        except ImportError:
            raise ArcaError(
                f"{source.name} is DBN: install arca with the extra [databento]."
            ) from None
        if int.from_bytes(source.peek(8)[4:8], "little") > _MOST_METADATA_BYTES:
            raise ArcaError(f"{source.name} is damaged, or its metadata is larger than 128 MiB.")
        self._dbn: Any = databento_dbn
        self._decoder = self._dbn.DBNDecoder()
        self._source = source
        self._choice = choice
        self._has_metadata = False
        self._names: dict[int, list[tuple[date, date, str]]] = {}
        self._publishers = Publishers(self)
        # By instrument, publisher and day, as an instrument's number holds for a day.
        self._streams: dict[tuple[int, int, int], Publisher | None] = {}

    def read(self) -> list[Record] | None:
        piece = self._source.read()
        if not piece:
            if self._decoder.buffer() or not self._has_metadata:
                raise self._fault("The file ends in the middle of it.")
            return self._publishers.last_prints() or None
        records: list[Record] = []
        try:
            for message in self._decoded(piece):
                if isinstance(message, self._dbn.MBOMsg):
                    self._order_message(message, records)
                else:
                    self._other_message(message)
        except (self._dbn.DBNError, CommandError) as error:
            raise self._fault(f"{str(error).rstrip('.')}.") from None
        return records

    def _decoded(self, piece: bytes) -> list[Any]:
        self._decoder.write(piece)
        try:
            return list(self._decoder.decode())
        except BaseException as error:
            # Some damage makes the decoder panic, and that exception cannot be imported.
            if type(error).__name__ != "PanicException":
                raise
            raise CommandError("The file is damaged here or soon after.") from None

    def _order_message(self, message: Any, records: list[Record]) -> None:
        ts = message.ts_recv
        key = (message.instrument_id, message.publisher_id, ts // _DAY)
        if key not in self._streams:
            if not _DAY * 366 < ts < NEVER - _DAY:
                raise CommandError("Its time is not between the years 1971 and 2099.")
            symbol = check_symbol(usual_symbol(self._symbol(key[0], ts)))
            wanted = self._choice.wants(symbol)
            self._streams[key] = self._publishers.of(symbol, key[1]) if wanted else None
        publisher = self._streams[key]
        if publisher is not None:
            action, side, price = str(message.action), str(message.side), message.price
            record = publisher.translate(
                self.in_order(ts),
                action,
                side,
                from_nanodollars(price),
                message.size,
                message.order_id,
                message.flags,
            )
            self._publishers.add(publisher, record, records)
        self.messages += 1

    def _other_message(self, message: Any) -> None:
        if isinstance(message, self._dbn.Metadata):
            self._read_metadata(message)
            return
        self.messages += 1
        if isinstance(message, self._dbn.SymbolMappingMsg):  # in a recording of the live feed
            self._names[message.instrument_id] = [(date.min, date.max, message.stype_out_symbol)]
            self._streams.clear()
        elif not isinstance(message, self._dbn.SystemMsg):  # a heartbeat, or the like
            self.note(f"Only mbo is read, and not its {{count}} of {type(message).__name__}.")

    def _read_metadata(self, metadata: Any) -> None:
        self._has_metadata = True
        if metadata.schema not in (None, self._dbn.Schema.MBO):
            raise ArcaError(
                f"{self._source.name} has the schema {metadata.schema}: replay needs mbo."
            )
        for requested, spans in metadata.mappings.items():
            for span in spans:
                found = span["symbol"]
                number, symbol = (found, requested) if found.isdigit() else (requested, found)
                if number.isdigit() and symbol:
                    entry = (span["start_date"], span["end_date"], symbol)
                    self._names.setdefault(int(number), []).append(entry)

    def _symbol(self, instrument: int, ts: int) -> str:
        day = datetime.fromtimestamp(ts // SECOND, UTC).date()
        spans = self._names.get(instrument, [])
        return next((name for first, end, name in spans if first <= day < end), str(instrument))

    def _fault(self, sentence: str) -> ArcaError:
        return ArcaError(f"{self._source.name}, message {self.messages + 1}: {sentence}")
