"""From bytes to lines of text, whatever the encoding and the line ends."""

import codecs
import re
from collections.abc import Iterator
from typing import Final

from arca.formats.text.source import FilePath, Source
from arca.protocol.errors import ArcaError, CommandError

BYTE_ORDER_MARK: Final = "\ufeff"
NOT_UNICODE: Final = "is not UTF-8, and a code page cannot be guessed: save the file as UTF-8"
LONGEST_LINE: Final = 1 << 20  # characters

_MOST_PASSED_OVER: Final = 1 << 26  # of one line, in search of its end
_SMALL_FILE_CHARACTERS: Final = 1 << 25
_SMALL_FILE_LINES: Final = 500_000
_MARKS: Final = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_UNDECODED: Final = re.compile(r"[\ud800-\udfff]")


def encoding_of(head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    # UTF-16 without a mark shows itself: Latin letters leave every other byte zero.
    even, odd = head[0:16:2], head[1:16:2]
    if len(odd) > 1 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) > 1 and all(odd) and not any(even):
        return "utf-16-be"
    return "utf-8-sig"


def is_undecoded(text: str) -> bool:
    """Whether text holds bytes that are not UTF-8.

    They stay in a line as surrogates, and harm only a value that is used.
    """
    return _UNDECODED.search(text) is not None


class Lines:
    """Lines without their ends. `number` is that of the last one taken."""

    def __init__(self, source: Source) -> None:
        self.name = source.name
        self.number = 0
        self._source = source
        encoding = encoding_of(source.peek(1))
        self._decoder = codecs.getincrementaldecoder(encoding)("surrogateescape")
        self._ready: list[str] = []
        self._taken = 0
        self._unended: list[str] = []
        self._unended_length = 0  # past LONGEST_LINE it is refused, and its rest passed over
        self._after_return = False
        self._finished = False

    def take(self) -> str | None:
        """The next line. One that is too long is a CommandError, after which reading can go on."""
        while self._taken == len(self._ready):
            if self._finished:
                return None
            self._fill()
        line = self._ready[self._taken]
        self._taken += 1
        self.number += 1
        return line

    def put_back(self) -> None:
        """The line just taken will be taken again."""
        self._taken -= 1
        self.number -= 1

    def has_ready(self) -> bool:
        return self._taken < len(self._ready)

    def nearby(self) -> list[str]:
        """The lines that were read together with the last one, before it and after."""
        return self._ready

    def _fill(self) -> None:
        piece = self._source.read()
        self._finished = not piece or (self._source.size > 0 and not self._source.peek(1))
        try:
            text = self._decoder.decode(piece, self._finished)
        except UnicodeError:
            raise ArcaError(
                f"{self.name} is cut short or damaged after line {self.number}: "
                "its bytes do not fit its byte-order mark."
            ) from None
        lines = self._with_plain_ends(text).split("\n")
        was_too_long = self._unended_length > LONGEST_LINE
        self._unended_length += len(lines[0])
        is_too_long = self._unended_length > LONGEST_LINE
        if self._unended_length > _MOST_PASSED_OVER:
            raise ArcaError(f"{self.name} is no file of text: line {self.number} does not end.")
        if not is_too_long:
            self._unended.append(lines[0])
        if len(lines) > 1 or self._finished:
            lines[0] = "".join(self._unended)
            rest = "" if self._finished and lines[-1] else lines.pop()
            self._unended, self._unended_length = [rest], len(rest)
            self._ready, self._taken = lines[1:] if is_too_long else lines, 0
        if is_too_long and not was_too_long:
            self.number += 1
            raise CommandError(f"This line has more than {LONGEST_LINE:,} characters.")

    def _with_plain_ends(self, text: str) -> str:
        if not text:
            return text
        second_half = self._after_return and text.startswith("\n")
        self._after_return = text.endswith("\r")
        if second_half:
            text = text[1:]
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        # Files that were joined end to end have a mark at the start of each.
        return text.replace("\n" + BYTE_ORDER_MARK, "\n")


def lines_to_keep(lines: Lines) -> Iterator[str]:
    """The lines of a file that is held whole in memory, and so must be small."""
    size = 0
    while True:
        try:
            line = lines.take()
        except CommandError as error:
            raise ArcaError(f"{lines.name}, line {lines.number}: {error}") from None
        if line is None:
            return
        size += len(line)
        if size > _SMALL_FILE_CHARACTERS or lines.number > _SMALL_FILE_LINES:
            raise ArcaError(
                f"{lines.name} is too long: it may have {_SMALL_FILE_LINES:,} lines, and "
                f"{_SMALL_FILE_CHARACTERS:,} characters."
            )
        yield line


def read_text(path: FilePath) -> str:
    """A whole small file, each line ended by a line feed."""
    source = Source(path)
    try:
        lines = Lines(source)
        found: list[str] = []
        for line in lines_to_keep(lines):
            if is_undecoded(line):
                raise ArcaError(f"{source.name}, line {lines.number}: This {NOT_UNICODE}.")
            found.append(line + "\n")
        return "".join(found)
    finally:
        source.close()
