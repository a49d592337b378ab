"""`arca journal`: what an exchange has stored. Only `accept-loss` changes anything."""

import heapq
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import msgspec
import typer

from arca.cli.event_lines import printable
from arca.cli.launching import ConfigOption
from arca.cli.running import new_app
from arca.cli.target import DirectoryOption, JsonOption
from arca.cli.words import describe_command
from arca.protocol.errors import ArcaError
from arca.protocol.times import stamp_text
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY
from arca.services.launch import accepting, verification
from arca.services.shard.history import dropped_days_note, layouts, read_history
from arca.services.storage.inspection import Findings, find_stores, kept_records
from arca.services.storage.layout import check_not_moving

app = new_app("Check or print an exchange's journals, or accept a loss in them.")

_PathArgument = Annotated[
    Path | None,
    typer.Argument(metavar="PATH", help="In place of --dir; may be one process's, DIR/shard-0."),
]


def _print(fields: object) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(fields) + b"\n")


@app.command()
def verify(
    path: _PathArgument = None,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    replay: Annotated[
        bool, typer.Option(help="Also match every order again, and compare the results.")
    ] = True,
    config: ConfigOption = None,
    json: JsonOption = False,
) -> None:
    """Check every checksum, that the exchange would start, and that a replay gives its results."""
    problems = []
    try:
        for each in verification.verify(path or directory, config, replay):
            findings, note = each.findings, each.note
            problems += findings.problems
            if json:
                head = {"store": each.store.resolve().name, "replayed": each.replayed}
                _print(head | asdict(findings) | {"note": note or None})
            else:
                verdict = _verdict(findings, each.replayed)
                print(f"{each.store}: {verdict}{note and '. '}{note}", flush=True)
    except ArcaError as error:
        problems.append(str(error))
    for problem in problems[:-1]:
        print(f"arca: {problem}", file=sys.stderr)
    if problems:
        raise ArcaError(problems[-1])


@app.command("accept-loss")
def accept_loss(
    directory: DirectoryOption = DEFAULT_DIRECTORY, config: ConfigOption = None
) -> None:
    """Let a stopped exchange go on without acknowledged records that it has lost."""
    losses = accepting.accept_loss(directory, config)
    for loss in losses:
        print(printable(loss))
    print(
        "The exchange will go on without them, under a new name. Every client must start afresh: "
        "each `seq` that it holds is void, and so may be any order or fill that it was told of."
        if losses
        else "There is no loss to accept, and nothing was changed."
    )


def _verdict(findings: Findings, replayed: bool) -> str:
    if findings.problems:
        return "FAILED"
    notes = [f"records {findings.records:,}", f"snapshots {findings.snapshots}"]
    if replayed:
        notes.append("a replay gives the same results")
    if findings.torn_bytes:
        notes.append(f"{findings.torn_bytes:,} bytes of an incomplete last record")
    return f"sound ({', '.join(notes)})"


@app.command()
def dump(
    path: _PathArgument = None,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
    symbol: Annotated[str | None, typer.Option(help="Only what bears on this symbol.")] = None,
    user: Annotated[str | None, typer.Option(help="Only this user's requests.")] = None,
    records: Annotated[
        bool, typer.Option("--records", help="Print every process's records as they are stored.")
    ] = False,
    json: JsonOption = False,
) -> None:
    """Print the commands that the shards applied, in time order."""
    check_not_moving(path or directory)
    stores = find_stores(path or directory)
    *earlier, _ = layouts(path or directory)
    stores = [shard for layout in earlier for shard in layout] + stores
    if records and (symbol or user):
        raise ArcaError("--records goes with neither --symbol nor --user.")
    if records:
        for store in stores:
            for number, record in kept_records(store):
                _print({"store": store.resolve().name, "record": number, "data": _legible(record)})
        return
    shards = [store for store in stores if verification.is_shard(store)]
    if not shards:
        raise ArcaError(f"{path or directory} holds no shard's journal: try --records.")
    if note := dropped_days_note(earlier[0] if earlier else shards):
        print(f"arca: {note}", file=sys.stderr)
    for ts, shard, fields in heapq.merge(*map(_commands, shards), key=lambda each: each[0]):
        if symbol not in (None, fields.get("symbol", symbol)):
            continue
        if user not in (None, fields.get("user")):
            continue
        if json:
            _print({"time": stamp_text(ts), "shard": shard} | fields)
        elif fields["type"] != "clock":
            print(printable(f"{stamp_text(ts):<29}  {shard}  {describe_command(fields)}"))


def _commands(shard: Path) -> Iterator[tuple[int, str, dict[str, Any]]]:
    name = shard.resolve().name
    return ((ts, name, command.to_dict()) for ts, command in read_history(shard))


def _legible(record: bytes) -> object:
    """A record's value in a form fit to print. Its bytes are mostly JSON lines."""
    with suppress(msgspec.DecodeError, ValueError, RecursionError):
        return _with_text(msgspec.msgpack.decode(record))
    return _with_text(record)


def _with_text(value: object) -> object:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    if isinstance(value, dict):
        return {str(_with_text(key)): _with_text(each) for key, each in value.items()}
    return [_with_text(each) for each in value] if isinstance(value, list) else value
