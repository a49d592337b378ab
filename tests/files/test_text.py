import gzip

import pytest
import zstandard

from arca import ArcaError
from arca.formats.text.source import PIECE
from arca.formats.text.text import read_text

TEXT = "first\nsecond é\n\nlast\n"
SAVED = {
    "plain": TEXT.encode(),
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 big-endian": ("\ufeff" + TEXT).encode("utf-16-be"),
    "utf-16 unmarked": TEXT.encode("utf-16-le"),
    "utf-32": TEXT.encode("utf-32"),
    "windows": TEXT.replace("\n", "\r\n").encode(),
    "old mac": TEXT.replace("\n", "\r").encode(),
    "no last line end": TEXT.rstrip().encode(),
    "two marked files joined": "first\n".encode("utf-8-sig") + TEXT[6:].encode("utf-8-sig"),
    "gzip of utf-16": gzip.compress(TEXT.encode("utf-16")),
    "gzip in two parts, padded": gzip.compress(b"fir") + gzip.compress(TEXT[3:].encode()) + b"\0\0",
    "zstd": zstandard.compress(TEXT.encode()),
}


@pytest.fixture
def read(tmp_path):
    def saved_and_read(data):
        (tmp_path / "file").write_bytes(data)
        return read_text(tmp_path / "file")

    return saved_and_read


@pytest.mark.parametrize("form", SAVED)
def test_every_form_gives_the_same_text(read, form):
    assert read(SAVED[form]) == TEXT


@pytest.mark.parametrize("shift", range(-3, 2))
def test_a_line_end_or_a_letter_may_straddle_two_pieces(read, shift):
    start = "x" * (PIECE + shift)
    assert read(f"{start}é\r\nnext\r\n".encode()) == f"{start}é\nnext\n"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (TEXT.encode("cp1252"), "line 2: This is not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "cut short or damaged"),
        (gzip.compress(TEXT.encode())[:-5], "cut short"),
        (gzip.compress(TEXT.encode())[:-8] + b"12345678", "damaged"),
        (zstandard.compress(TEXT.encode())[:-3], "cut short"),
        (b"PK\x03\x04 and so on", "save the sheet as CSV"),
    ],
    ids=["code page", "half a letter", "short gzip", "bad checksum", "short zstd", "workbook"],
)
def test_what_cannot_be_read_is_named(read, data, cause):
    with pytest.raises(ArcaError, match=cause):
        read(data)


def test_a_missing_file_and_a_directory_are_named(tmp_path):
    with pytest.raises(ArcaError, match="nowhere: No such file"):
        read_text(tmp_path / "nowhere")
    with pytest.raises(ArcaError, match="Is a directory"):
        read_text(tmp_path)
