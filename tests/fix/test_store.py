"""What the gateway stores must open in every later release."""

import json
import shutil

import msgspec
import pytest
from fix.rig import Rig

from arca.protocol.times import DEFAULT_DATE, stamp_on
from arca.protocol.transport.links import Links
from arca.protocol.transport.messages import unpack
from arca.services.config import Config
from arca.services.fix.actor import FixGateway
from arca.services.fix.message_store import Sent
from arca.services.fix.orders import Action, Order, Request, Status, UsedId
from arca.services.runtime.node import StoredNode
from arca.services.storage.process_store import ProcessStore
from support.shared import ROOT

NEEDED = msgspec.NODEFAULT

# Each stored key, and what its absence means. Add to these, but change nothing.
KEYS = {
    Sent: dict.fromkeys(("type", "text", "time"), NEEDED)
    | dict.fromkeys(("for_pillar_client", "written"), False),
    Request: dict.fromkeys(("action", "key"), NEEDED)
    | {"cl_ord_id": "", "orig_cl_ord_id": "", "qty": -1, "price": 0, "route": [], "command": {}}
    | {"tags": {}, "labels": [], "whole": False, "throttled": False},
    Order: dict.fromkeys(("symbol", "cl_ord_id", "id", "tags", "labels", "route", "ts"), NEEDED)
    | dict.fromkeys(("qty", "price", "filled", "busted", "value", "leaves"), 0)
    | {"kind": "", "order_id": None, "end": None, "deferred": []}
    | {"from_pillar_client": False, "abandoned": False, "by_another_door": False}
    | {"why_unasked": "disconnect", "firm": "", "symbol_index": 0, "serial": 0, "reports": 0},
}


@pytest.mark.parametrize("row", KEYS)
def test_a_row_keeps_its_stored_keys_and_defaults(row):
    defaults = {
        field.encode_name: field.default_factory()
        if callable(field.default_factory)
        else field.default
        for field in msgspec.structs.fields(row)
    }
    assert defaults == KEYS[row]


def test_stored_values_keep_their_form():
    values = [UsedId(7, rejected=True), *Action, Status.FILLED, Status.CANCELLED, Status.REJECTED]
    stored = json.loads(msgspec.json.encode(values))
    assert stored == [[7, True], "order", "cancel", "replace", "2", "4", "8"]


def test_a_snapshot_has_its_versions_and_its_tables_keep_their_names():
    rig = Rig()
    rig.order("11=A 54=1 38=100 44=10.00")
    rig.take()
    rig.send("F", "11=B 41=A 55=XYZ")
    rig.node.stop(rig.now)
    snapshot = unpack(rig.disk.state)
    stored = json.loads(snapshot["actor"])
    assert (snapshot["format"], stored["version"]) == (1, 2)
    assert {json.loads(record)["version"] for record in rig.disk.records} == {2}
    own, ann = stored["users"][""], stored["users"]["ann"]
    assert {name: list(dict(rows)) for name, rows in own.items()} == {
        "facts": ["number"],
        "identity": ["exchange"],
    }
    tables = {"numbers", "sent", "orders", "names", "requests", "seqs", "own_seqs", "choices"}
    assert set(ann) == tables | {"counts"}
    assert dict(ann["numbers"]) == {"in": 4, "out": 3, "logon_day": stamp_on(DEFAULT_DATE, 0)}
    assert dict(ann["choices"]) == {"self_trade": ord("T")} | dict.fromkeys(
        ("cancel_on_disconnect", "chosen_cancel", "refills", "extended_reports"), 0
    )
    [(number, cancel)] = ann["requests"]
    assert cancel["command"]["ref"] == f"fix-{number} B"


def rows_after(records):
    rows = {
        (user, table, json.dumps(key)): value
        for record in records
        for user, tables in json.loads(record)["users"].items()
        for table, changes in tables.items()
        for key, value in changes
    }
    return {place: value for place, value in rows.items() if value is not None}


@pytest.mark.parametrize("copy", ["stopped", "killed"])
def test_every_row_that_release_0_1_0_stored_is_read_and_is_written_the_same(tmp_path, copy):
    folder = shutil.copytree(ROOT / f"tests/deployment/stored/0.1.0/{copy}/fix", tmp_path / "fix")
    with ProcessStore(folder, sync=False, keeps_history=False) as store:
        snapshot, records = store.recover()
        released = rows_after([snapshot, *records])
    assert {"orders", "names", "sent", "seqs"} <= {table for _, table, _ in released}
    for _ in ("the release's snapshot", "our own"):
        gateway = FixGateway(Links("fix", 1), Config(), lambda now: now, 0)
        with ProcessStore(folder, sync=False, keeps_history=False) as store:
            node = StoredNode(gateway, store)
            node.recover(lambda: 0)
            assert rows_after([gateway.dump()]) == released
            node.stop(0)
