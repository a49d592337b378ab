"""No reader holds more of a line, or of a packed file, than a bound."""

import gzip
import tracemalloc

import pytest
import zstandard

from arca import ArcaError
from arca.formats.recorded.away import read_away
from arca.formats.text.orders import read_commands
from arca.formats.text.symbols import read_symbols
from arca.formats.text.text import LONGEST_LINE, read_text
from arca.protocol.transport.addresses import ADDRESSES_NAME, read_addresses
from arca.protocol.transport.keys import read_public_key
from arca.services.config import load_config

ORDER = b'{"type":"order","symbol":"XYZ","id":"A","side":"buy","qty":1,"price":"1"}\n'
TAQ = b"DATE,TIME_M,EX,SYM_ROOT,BID,BIDSIZ,ASK,ASKSIZ\n20160901,10:00:00,P,XYZ,1,1,2,1\n"
READERS = {
    "commands": (b"", lambda path: list(read_commands(path))),
    "a table of commands": (b"symbol,side,qty,price\n", lambda path: list(read_commands(path))),
    "a recording's head": (b"", lambda path: list(read_away([path]))),
    "a recording's row": (TAQ, lambda path: list(read_away([path]))),
    "names": (b"XYZ\n", read_symbols),
    "a table of symbols": (b"symbol,listing\nXYZ,P\n", read_symbols),
    "configuration": (b"version = 1\n", lambda path: load_config(path.parent, path)),
}


@pytest.fixture(scope="module")
def endless():
    """A gigabyte of one letter, packed."""
    letters = b"a" * (1 << 24)
    packer = zstandard.ZstdCompressor().compressobj()
    one_frame = b"".join(packer.compress(letters) for _ in range(64)) + packer.flush()
    return {gzip.compress: gzip.compress(letters) * 64, zstandard.compress: one_frame}


@pytest.mark.parametrize("pack", [gzip.compress, zstandard.compress], ids=["gzip", "zstd"])
@pytest.mark.parametrize("reader", READERS)
def test_an_endless_line_is_refused_by_its_number_in_little_memory(tmp_path, endless, reader, pack):
    head, read = READERS[reader]
    path, number = tmp_path / "file", head.count(b"\n") + 1
    path.write_bytes(pack(head) + endless[pack])
    tracemalloc.start()
    try:
        with pytest.raises(ArcaError, match=rf"line {number}(: This line has more| does not end)"):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < 150 << 20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("more", [1, 1 << 16, 1 << 21])
@pytest.mark.parametrize(
    ("head", "good"), [(b"", ORDER), (ORDER, ORDER), (b"symbol,side,qty,price\n", b"X,buy,1,1\n")]
)
def test_commands_go_on_after_a_long_line(tmp_path, head, good, more):
    long, first = b"a" * (LONGEST_LINE + more), head.count(b"\n") + 1
    (tmp_path / "file").write_bytes(head + long + b"\r\n" + good + long)
    read = [(number, str(each)[:18]) for number, each in read_commands(tmp_path / "file")][-3:]
    assert [number for number, _ in read] == [first, first + 1, first + 2]
    assert [text == "This line has more" for _, text in read] == [True, False, True]


def test_the_longest_line_is_read_whole(tmp_path):
    text = f"x\n{'é' * LONGEST_LINE}\ny\n"
    (tmp_path / "file").write_text(text, encoding="utf-8")
    assert read_text(tmp_path / "file") == text


@pytest.mark.parametrize("line", [b"\n" * 1000, b"#" * 100_000 + b"\n"], ids=["lines", "size"])
def test_a_file_that_is_held_whole_is_bounded(tmp_path, line):
    (tmp_path / "file").write_bytes(gzip.compress(line) * 1000)
    with pytest.raises(ArcaError, match="is too long"):
        read_text(tmp_path / "file")


def test_keys_addresses_and_dbn_metadata_are_bounded(tmp_path):
    path = tmp_path / ADDRESSES_NAME
    path.write_bytes(b"DBN\x02\xff\xff\xff\xff" + b" " * 100_000)
    for read, place in ((read_public_key, path), (read_addresses, tmp_path)):
        with pytest.raises(ArcaError, match="more than 65,536 bytes"):
            read(place)
    with pytest.raises(ArcaError, match="metadata is larger"):
        list(read_away([path]))
