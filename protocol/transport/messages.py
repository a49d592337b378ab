"""What the exchange's own processes say to each other, as MessagePack.

Items are also what journals hold: each is its `tag`, and then its fields by position. So a class
or a field may be renamed, and a field may be added at the end with a default. Nothing else may.
"""

from typing import Any, Final

import msgspec

from arca.protocol.times import NEVER

SHARE: Final = 5_000  # of work, after which a shard hands back the rest of a user's lines
LINK_VERSION: Final = 1
START_AGAIN: Final = b"start again"  # a shard's note to a router that had its lost results
INDEPENDENT_USERS: Final = "independent_users"  # in a gateway's heartbeat
FROM_PBBO: Final = "pbbo"
FROM_AWAY_TRADE: Final = ""


class Packet(msgspec.Struct, array_like=True, gc=False):
    """One message on a link. `Link` explains the numbers."""

    version: int
    sender: str
    exchange: str
    shards: int
    life: int
    to_life: int
    ts: int
    speed: float
    problem: str
    note: bytes
    stream: int
    base: int
    end: int
    round: int
    first: int
    items: list[bytes]
    received: int
    stored: int
    gap_in_round: int
    epoch: int = 0
    errand: bytes = b""


class Health(msgspec.Struct):
    """A process's note to the controller."""

    pid: int = 0
    restarts: int = 0
    ready: bool = False
    metrics: dict[str, Any] = {}
    symbols: int = 0
    stopped: dict[str, str] = {}
    barrier_passed: int = 0
    wake_at: int = 0
    breaker_level: int = 0  # of a circuit breaker's halt that is running
    breaker_ends: int = 0
    pause_at: int = 0  # market data's: when a limit state that is running will cause a pause


class Barrier(msgspec.Struct):
    """The controller's note to market data: say when all is done that these results call for."""

    number: int
    ts: int
    feed_ends: list[int]


class Cue(msgspec.Struct):
    """The controller's note to the away market: the clock stands at `ts`, and may go to `until`.

    If anything is due before `until`, a long stretch may go as far as `leap_until`, unless it is 0.
    """

    number: int
    ts: int
    until: int
    leap_until: int


class Seen(msgspec.Struct):
    """Market data's note to a shard that it is ahead of: each topic's seq."""

    seqs: dict[str, dict[str, int]]


class Item(msgspec.Struct, array_like=True, gc=False):
    """What a link delivers in order, exactly once."""


class Ticket(msgspec.Struct, array_like=True, gc=False):
    """An item's `lane` at the router, whose turn it takes, and if it `follows` one unanswered.

    In a journal, `left` counts the lines that were handed back, and the item has only the others.
    """

    lane: int
    owner: str
    follows: bool
    lines: int
    left: int = 0


class Requests(Item, tag="Requests"):
    """A client's lines. One that names no user is for `user`, who if `pinned` is the only one."""

    user: str
    pinned: bool
    lines: bytes
    ticket: Ticket | None = None


class Question(Item, tag="Question"):
    """`about` is `sync`, `resend`, `open_orders`, or `guards`: who has cancel on disconnect."""

    about: str
    user: str = ""
    symbol: str = ""
    after: dict[str, int] = {}
    ticket: Ticket | None = None


class CancelOnDisconnect(Item, tag="Guard"):
    """Cancel-on-disconnect is on for a user, or with no `timeout_ms` off, or has `fired`."""

    user: str
    timeout_ms: int
    keep_auction_orders: bool
    fired: bool = False


class Commands(Item, tag="Commands"):
    """JSON lines for no earlier than `ts`. No stamp may reach `next_mark` before that mark.

    A journal may have market data's item in parts, and all but the last say that there is `more`.
    """

    ts: int
    lines: list[bytes]
    next_mark: int = 0
    more: bool = False


class UserLimits(msgspec.Struct, frozen=True, array_like=True):
    open_orders: int
    order_qty: int | None = None
    order_value: int | None = None
    repriced_orders: int | None = None
    firms: tuple[str, ...] | None = ()  # None for any


class Settings(Item, tag="Settings"):
    exchange: str
    limits: UserLimits
    users: dict[str, UserLimits]


class Loss(Item, tag="Loss"):
    """A shard's own entry: how many items its peers were ahead by, and the feed's seqs."""

    controller_ahead: int
    feed_ahead: int
    feed_missed: int
    seqs: dict[str, dict[str, int]]


class Results(Item, tag="Results"):
    """For the router: each user's reports, and the answer to item `answers` of `stream`.

    The item's last `left` lines were not applied. `work` is what the others took.
    """

    stream: int
    answers: int
    reports: list[tuple[str, bytes]]
    direct: bytes
    facts: dict[str, Any] | None
    left: int = 0
    work: int = 0


class LuldInput(msgspec.Struct, array_like=True, omit_defaults=True, gc=False):
    """As much of a PBBO or a trade as LULD reads."""

    symbol: str
    ts: int
    price_or_bid: int
    qty_or_ask: int
    source: str = FROM_PBBO  # or FROM_AWAY_TRADE, or the `kind` of a trade of ours


class Published(Item, tag="Published"):
    """For market data: runs of (type, symbol, last seq, lines), and what LULD must see.

    A number in `for_luld` is the place in `runs` of a `status`, `bands` or `trade_bust`. A break
    is (type, symbol, last true seq, new seq).
    """

    answers: int
    direct: bytes
    runs: list[tuple[str, str, int, bytes]]
    for_luld: list[LuldInput | int]
    unused: int = 0  # release 0.1.0 stored a number here
    breaks: list[tuple[str, str, int, int]] = []
    simulated: bytes = b""  # the reports of the simulated traders
    order: list[int] = []  # for each event, in the engine's order, the place of its run


class Applied(Item, tag="Applied"):
    """For the controller. `feed_end` counts the items for market data so far.

    `wake_at` is when the next of the shard's own timers is due, such as the end of an auction.
    """

    answers: int
    ts: int
    events: list[bytes]
    error: str
    feed_end: int
    wake_at: int = NEVER


class ShardRecord(msgspec.Struct, array_like=True, gc=False):
    """One batch in a shard's journal. An entry is (source, stream, number, ts, item)."""

    format: int
    entries: list[tuple[int, int, int, int, bytes]]
    digest: int
    acknowledged: list[int]
    release: str
    poison: tuple[int, int, int, int] | None = None
    revision: int = 1  # of the rules that it was matched under


class Head(msgspec.Struct, gc=False):
    """As much of a client's line as the router needs."""

    type: str
    symbol: str
    user: str | None = None


class DepthChange(msgspec.Struct, gc=False):
    order_id: int
    qty: int


pack: Final = msgspec.msgpack.Encoder().encode
unpack: Final = msgspec.msgpack.Decoder().decode
read_packet: Final = msgspec.msgpack.Decoder(Packet).decode
read_health: Final = msgspec.msgpack.Decoder(Health).decode
read_barrier: Final = msgspec.msgpack.Decoder(Barrier).decode
read_cue: Final = msgspec.msgpack.Decoder(Cue).decode
read_seen: Final = msgspec.msgpack.Decoder(Seen).decode
read_input: Final = msgspec.msgpack.Decoder(
    Requests | Question | CancelOnDisconnect | Commands | Settings | Loss
).decode
read_commands: Final = msgspec.msgpack.Decoder(Commands).decode
read_results: Final = msgspec.msgpack.Decoder(Results).decode
read_published: Final = msgspec.msgpack.Decoder(Published).decode
read_applied: Final = msgspec.msgpack.Decoder(Applied).decode
read_shard_record: Final = msgspec.msgpack.Decoder(ShardRecord).decode
read_head: Final = msgspec.json.Decoder(Head).decode
read_depth_changes: Final = msgspec.json.Decoder(DepthChange).decode_lines
