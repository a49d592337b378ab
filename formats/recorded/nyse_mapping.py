"""NYSE's daily symbol mapping file, which gives a capture the names and scales that it lacks."""

import re
from typing import Final, NamedTuple

from arca.formats.recorded.nyse import FORMAT
from arca.formats.recorded.reader import Reader
from arca.formats.recorded.records import Record
from arca.formats.text.text import Lines, lines_to_keep
from arca.protocol.errors import ArcaError

_MARKET_IDS: Final = {"N": 1, "P": 3, "A": 9, "C": 10, "M": 11}
# Symbol, tape's symbol, index, market, listing market, tape, round lot, scale and SystemID
_ROW: Final = re.compile(
    r"([^|]+)\|[^|]*\|(\d{1,10})\|([NPACM])\|\w?\|\w?\|(\d{0,7})\|(\d)\|(\d{1,3})(\|.*)?", re.ASCII
)


class Mapping(NamedTuple):
    """What a Symbol Index Mapping message and a row of the file both say."""

    symbol: str
    market_id: int
    system_id: int
    scale: int
    round_lot: int


def is_row(line: str) -> bool:
    return _ROW.fullmatch(line) is not None


class MappingReader(Reader):
    """It has no records: the reader of the captures takes its `mappings`, by SymbolIndex."""

    def __init__(self, lines: Lines) -> None:
        super().__init__(FORMAT, False)
        self.name = lines.name
        self.mappings: dict[int, Mapping] = {}
        for line in filter(str.strip, lines_to_keep(lines)):
            row = _ROW.fullmatch(line)
            if row is None:
                raise ArcaError(
                    f"{self.name}, line {lines.number}: This is no row of NYSE's symbol mapping."
                )
            market, lot = _MARKET_IDS[row[3]], int(row[4] or 0)
            self.mappings[int(row[2])] = Mapping(row[1], market, int(row[6]), int(row[5]), lot)

    def read(self) -> list[Record] | None:
        return None
