"""What docs/storage.md promises of a start, with the real processes."""

from arca.services.storage.headers import HEADER_SIZE
from support.deployment import PATIENCE, Deployment
from support.shell import Shell


def flip(path, place):
    data = path.read_bytes()
    path.write_bytes(data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :])


def refusal(shell):
    with shell.start("arca up --port 0") as up:
        try:
            assert up.wait(PATIENCE) == 1
        finally:
            up.terminate()
        return up.stderr.read()


def test_damage_stops_the_start_and_the_manuals_remedies_lose_nothing(tmp_path):
    shell = Shell(tmp_path)
    config = 'exchange = {shards = 1, symbols = ["XYZ"]}\nclock = {at = "10:00", speed = 0}'
    with Deployment(tmp_path / ".arca", config=config) as exchange:
        shell.text("arca send buy 100 XYZ 10")
        book = exchange.ctl("book", "XYZ")["bids"]
    shard = exchange.directory / "shard-0"
    [snapshot], journals = shard.glob("*.snapshot"), sorted(shard.glob("*.journal"))

    whole = journals[0].read_bytes()
    journals[0].write_bytes(whole[:-10])
    assert "goes on after it. Restore that file, or move it away" in refusal(shell)
    journals[0].write_bytes(whole)
    flip(journals[0], HEADER_SIZE + 30)  # which the snapshot covers
    assert f"{journals[0].name} is damaged at offset {HEADER_SIZE}" in refusal(shell)
    flip(snapshot, 100)
    assert f"{snapshot.name} is damaged at offset" in refusal(shell)
    snapshot.unlink()
    assert f"{journals[0].name} is damaged at offset {HEADER_SIZE}" in refusal(shell)
    flip(journals[0], HEADER_SIZE + 30)
    with journals[-1].open("ab") as file:
        file.write(b"torn")
    with exchange:
        assert exchange.ctl("book", "XYZ")["bids"] == book != []
    assert "Dropped a torn last record" in exchange.output()
