"""Every setting, with its default and description. Reading and `arca init` both follow this."""

from functools import cache
from pathlib import Path
from typing import Annotated, Final, Literal

import msgspec
from msgspec import Meta, inspect

from arca.formats.text.symbology import usual_symbol
from arca.formats.text.symbols import read_symbols
from arca.marketdata.generator import DEFAULT_RATE, DEFAULT_VENUES
from arca.marketdata.recovery_socket import DEFAULT_PACE
from arca.marketdata.simulated.users import MAX_TRADERS
from arca.protocol.commands import ListSymbol
from arca.protocol.parsing import parse_command
from arca.protocol.rules import Rules
from arca.protocol.transport.addresses import DEFAULT_PORT, PILLAR_REQUEST_OFFSET, PORTS_USED
from arca.protocol.transport.hosts import is_loopback
from arca.protocol.transport.keys import Role
from arca.protocol.values import MAX_NAME_LENGTH

CONFIG_VERSION: Final = 1
MAX_SHARDS: Final = 256
MEBIBYTE: Final = 1 << 20

Count = Annotated[int, Meta(ge=1, le=10**12)]
Bytes = Annotated[int, Meta(ge=1024, le=1 << 40)]
Seconds = Annotated[float, Meta(gt=0, le=86_400)]
Speed = Annotated[float, Meta(gt=0, le=1_000_000)]
Port = Annotated[int, Meta(ge=1, le=65_535)]
Name = Annotated[str, Meta(min_length=1, max_length=MAX_NAME_LENGTH)]

# Text with a form of its own, which `values` checks.
Host = Annotated[str, Meta(extra={"form": "host"})]
Destination = Annotated[str, Meta(extra={"form": "destination"})]
File = Annotated[str, Meta(extra={"form": "file"})]
Price = Annotated[str, Meta(extra={"form": "price"})]
Moment = Annotated[str, Meta(extra={"form": "moment"})]
Symbol = Annotated[str, Meta(extra={"form": "symbol"})]
Venue = Annotated[str, Meta(extra={"form": "venue"})]
Password = Annotated[str, Meta(extra={"form": "password"})]


def _about(text: str, example: object = None) -> Meta:
    """Describes a setting. One that has no default needs an example."""
    return Meta(description=text, examples=None if example is None else [example])


class _Table(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    pass


class ExchangeSettings(_Table, frozen=True):
    symbols: Annotated[
        tuple[Symbol, ...], _about("Symbols to list with the default facts", ["XYZ", "ABC"])
    ] = ()
    symbol_files: Annotated[
        tuple[File, ...], _about("Symbol directories to list in full", ["otherlisted.txt"])
    ] = ()
    shards: Annotated[
        Annotated[int, Meta(ge=1, le=MAX_SHARDS)] | None,
        _about("How many matching processes share the symbols; 2 in a new directory", 2),
    ] = None
    remote_shards: Annotated[
        tuple[Annotated[int, Meta(ge=0, lt=MAX_SHARDS)], ...],
        _about("The shards, counted from 0, that run on other hosts", [1]),
    ] = ()
    sync: Annotated[
        bool, _about("Sync the journal before answering; without it a power cut can lose orders")
    ] = True
    snapshot_records: Annotated[
        Count, _about("The fewest commands between a shard's snapshots")
    ] = 250_000
    keep_days: Annotated[
        Annotated[int, Meta(ge=1, le=100_000)] | None,
        _about("The trading days of journals and reports to keep, with today; else all", 10),
    ] = None
    hang_seconds: Annotated[
        Seconds, _about("The processor time after which a shard gives up on a request")
    ] = 20.0
    allow_faults: Annotated[
        bool, _about("Let an operator cause faults for a test, with `arca-ctl fault`")
    ] = False

    def __post_init__(self) -> None:
        if self.shards is not None and max(self.remote_shards, default=0) >= self.shards:
            raise ValueError(f"`remote_shards` must be below `shards`, which is {self.shards}")


class Network(_Table, frozen=True):
    host: Annotated[Host, _about("The address to listen on; all but loopback need keys")] = (
        "127.0.0.1"
    )
    port: Annotated[
        int,
        Meta(ge=0, le=65_536 - PORTS_USED),
        _about(f"The first of {PORTS_USED} ports; 0 takes any that are free"),
    ] = DEFAULT_PORT
    connect_host: Annotated[
        Host | None, _about("Where other hosts reach this one, if not at `host`", "10.0.0.1")
    ] = None
    secure: Annotated[bool, _about("Require keys on loopback too")] = False
    insecure: Annotated[
        bool, _about("Require no keys, TLS or passwords on any address: for a private test network")
    ] = False

    def __post_init__(self) -> None:
        if self.secure and self.insecure:
            raise ValueError("`secure` and `insecure` cannot both be true")

    @property
    def secured(self) -> bool:
        is_local = is_loopback(self.host) and is_loopback(self.hub)
        return self.secure or not (is_local or self.insecure)

    @property
    def hub(self) -> str:
        return self.connect_host or self.host


class ClockSettings(_Table, frozen=True):
    at: Annotated[
        Moment | None, _about("Start a simulated clock at this New York time", "10:00")
    ] = None
    speed: Annotated[
        float,
        Meta(ge=0, le=1_000_000),
        _about("How many times faster than real time; at 0 only `arca-ctl advance` moves it"),
    ] = 1.0


class Away(_Table, frozen=True):
    generate: Annotated[bool, _about("Generate other venues' quotes and trades")] = False
    seed: Annotated[int, Meta(ge=0, le=10**18), _about("The seed of generator and traders")] = 1
    venues: Annotated[
        tuple[Venue, ...], Meta(min_length=1, max_length=100), _about("The generated venues")
    ] = DEFAULT_VENUES
    rate: Annotated[Speed, _about("Generated changes in a symbol, a second")] = DEFAULT_RATE
    files: Annotated[
        tuple[File, ...], _about("Recorded quotes and trades to play", ["quotes.csv.gz"])
    ] = ()
    speed: Annotated[Speed, _about("How many times faster than the clock they play")] = 1.0
    traders: Annotated[
        int, Meta(ge=0, le=MAX_TRADERS), _about("Simulated traders on our book, in each symbol")
    ] = 0

    @property
    def is_chosen(self) -> bool:
        return self.generate or bool(self.files) or self.traders > 0


class Limits(_Table, frozen=True):
    frame_bytes: Annotated[Bytes, _about("The largest frame from a client")] = 4 * MEBIBYTE
    requests_per_second: Annotated[Count, _about("A user's requests in a second")] = 5_000_000
    open_orders: Annotated[Count, _about("A user's open orders in one shard")] = 5_000_000
    order_qty: Annotated[Count | None, _about("The most shares in an order", 100_000)] = None
    order_value: Annotated[Count | None, _about("The most dollars in an order", 5_000_000)] = None
    repriced_orders: Annotated[
        Count, _about("A user's open orders in one symbol that are re-priced one by one")
    ] = 5_000
    answer_rows_per_second: Annotated[
        Count, _about("The orders and reports that a user's questions may fetch in a second")
    ] = 200_000
    errors_per_second: Annotated[Count, _about("A user's bad lines in a second")] = 10_000
    waiting_bytes: Annotated[
        Bytes, _about("Frames kept unread for clients who are ahead of the shards")
    ] = 96 * MEBIBYTE
    waiting_requests: Annotated[Count, _about("Requests kept for a shard that is down")] = 1_000_000
    waiting_seconds: Annotated[Seconds, _about("How long such a shard's requests are taken")] = 30.0
    unread_bytes: Annotated[Bytes, _about("Unread answers kept for a connection")] = 64 * MEBIBYTE
    total_unread_bytes: Annotated[
        Bytes, _about("Unread messages kept for all the connections to a port, each way")
    ] = 64 * MEBIBYTE
    connections: Annotated[Count, _about("Connections to a port")] = 1_000
    subscription_bytes: Annotated[Bytes, _about("Memory for all subscriptions to the feed")] = (
        32 * MEBIBYTE
    )
    recovery_bytes_per_second: Annotated[
        Bytes, _about("Snapshots and gap fills sent in a second, to all clients")
    ] = DEFAULT_PACE


class Fix(_Table, frozen=True):
    port: Annotated[Port | None, _about("Start the FIX gateway on this port", 7410)] = None
    host: Annotated[Host, _about("Its address; all but loopback need TLS and passwords")] = (
        "127.0.0.1"
    )
    certificate: Annotated[File | None, _about("Its TLS certificate, as PEM", "fix.crt")] = None
    private_key: Annotated[File | None, _about("The certificate's key, as PEM", "fix.key")] = None
    max_message_bytes: Annotated[Count, _about("The largest message")] = 16_384
    messages_per_100ms: Annotated[Count, _about("A session's messages in 100 ms")] = 500
    logon_timeout_s: Annotated[Seconds, _about("The time to log on after connecting")] = 10.0
    resend_timeout_s: Annotated[Seconds, _about("The time to answer a ResendRequest")] = 10.0
    max_connections: Annotated[Count, _about("Connections at once")] = 500
    max_users: Annotated[Count, _about("Users that have ever logged on")] = 10_000
    reports_kept: Annotated[Count, _about("A user's sent messages kept for resending")] = 100_000


class PillarFeed(_Table, frozen=True):
    address: Annotated[
        Destination | None, _about("Send NYSE's Integrated Feed here, by UDP", "127.0.0.1:11000")
    ] = None
    line_b: Annotated[Destination | None, _about("And a copy here", "127.0.0.1:11001")] = None
    retransmission: Annotated[
        Destination | None, _about("Where retransmissions go; else `address`", "127.0.0.1:11002")
    ] = None
    refresh: Annotated[
        Destination | None, _about("Where refreshes go; else `address`", "127.0.0.1:11003")
    ] = None
    summary: Annotated[
        Destination | None, _about("Send each minute's summaries here", "127.0.0.1:11004")
    ] = None
    interface: Annotated[
        Host | None, _about("This host's address on the network for multicast", "10.0.0.1")
    ] = None
    ttl: Annotated[int, Meta(ge=0, le=255), _about("The time to live of multicast packets")] = 1
    packets_per_second: Annotated[Count, _about("The most to each address")] = 10_000
    messages_kept: Annotated[Count, _about("The latest messages kept to retransmit")] = 1_000_000
    request_host: Annotated[
        Host, _about("The request server's address; all but loopback need `source_ids`")
    ] = "127.0.0.1"
    request_port: Annotated[
        Port | None, _about(f"Its port; else `network.port` + {PILLAR_REQUEST_OFFSET}", 7413)
    ] = None
    source_ids: Annotated[
        tuple[Annotated[str, Meta(min_length=1, max_length=10)], ...],
        _about("The only SourceIDs that it serves; else any", ["FIRM01"]),
    ] = ()
    heartbeat_s: Annotated[Seconds, _about("The time between its heartbeats")] = 60.0
    max_connections: Annotated[Count, _about("Its connections at once")] = 100

    @property
    def is_chosen(self) -> bool:
        return self.address is not None

    @property
    def destinations(self) -> list[str]:
        given = (self.address, self.line_b, self.retransmission, self.refresh, self.summary)
        return [each for each in given if each]


class Logs(_Table, frozen=True):
    level: Annotated[
        Literal["debug", "info", "warning", "error"],
        _about('The least that is logged: "debug", "info", "warning" or "error"'),
    ] = "info"
    format: Annotated[
        Literal["auto", "json", "text"], _about('"json", "text", or "auto": text on a terminal')
    ] = "auto"


class MetricsSettings(_Table, frozen=True):
    port: Annotated[
        Port | None, _about("Serve Prometheus metrics on this port of 127.0.0.1", 7411)
    ] = None


class SymbolFacts(_Table, frozen=True):
    listing: Annotated[Name | None, _about("The listing market; arca unless given", "arca")] = None
    prior_close: Annotated[Price | None, _about("The last official close", "10.00")] = None
    round_lot: Annotated[
        Annotated[int, Meta(ge=1, le=1_000_000)] | None, _about("100 unless given", 100)
    ] = None
    luld_tier: Annotated[
        Annotated[int, Meta(ge=1, le=2)] | None, _about("1 or 2; 2 unless given", 1)
    ] = None
    median_spread: Annotated[
        Price | None, _about("The 30-day median spread; measured unless given", "0.02")
    ] = None
    auctions: Annotated[
        bool | None, _about("Whether it has auctions; unless given, when listed here", True)
    ] = None


class User(_Table, frozen=True):
    role: Annotated[
        Role | None,
        _about('"trader", "market_data", "operator" or "exchange", over that of the key', "trader"),
    ] = None
    requests_per_second: Annotated[Count | None, _about("Over that of [limits]", 1000)] = None
    open_orders: Annotated[Count | None, _about("Over that of [limits]", 10_000)] = None
    order_qty: Annotated[Count | None, _about("Over that of [limits]", 10_000)] = None
    order_value: Annotated[Count | None, _about("Over that of [limits]", 1_000_000)] = None
    repriced_orders: Annotated[Count | None, _about("Over that of [limits]", 500)] = None
    fix_password: Annotated[
        Password | None, _about("As it is, or its hash from `arca keys password`", "change-me")
    ] = None
    fix_dialect: Annotated[
        Literal["standard", "pillar"], _about('"standard" FIX 4.2, or NYSE\'s "pillar"')
    ] = "standard"
    firms: Annotated[
        tuple[Name, ...], _about("The MPIDs that it may act for, the usual one first", ["ABCD"])
    ] = ()
    drop_copy: Annotated[
        tuple[Name, ...], _about("Make it a FIX drop copy of these users' orders", ["bob"])
    ] = ()
    drop_copy_firms: Annotated[
        tuple[Name, ...], _about("Make it a FIX drop copy of these firms' orders", ["ABCD"])
    ] = ()

    @property
    def speaks_pillar(self) -> bool:
        return self.fix_dialect == "pillar"

    @property
    def is_drop_copy(self) -> bool:
        return bool(self.drop_copy or self.drop_copy_firms)


class Config(_Table, frozen=True):
    version: Annotated[int, Meta(ge=1), _about("The version of this format")] = CONFIG_VERSION
    exchange: ExchangeSettings = ExchangeSettings()
    network: Network = Network()
    clock: ClockSettings = ClockSettings()
    away: Away = Away()
    limits: Limits = Limits()
    fix: Fix = Fix()
    pillar_feed: PillarFeed = PillarFeed()
    logs: Logs = Logs()
    metrics: MetricsSettings = MetricsSettings()
    symbols: Annotated[dict[Symbol, SymbolFacts], _about("A symbol and its facts", "XYZ")] = {}
    users: Annotated[dict[Name, User], _about("A user who needs settings", "ann")] = {}
    rules: Rules = Rules()

    def __post_init__(self) -> None:
        firms = {firm for user in self.users.values() for firm in user.firms}
        for name, user in self.users.items():
            if unknown := sorted(set(user.drop_copy_firms) - firms):
                key = f"users.{name}.drop_copy_firms"
                raise ValueError(f"`{key}` has {unknown[0]}, which is among no user's firms")

    def user(self, name: str) -> User:
        return self.users.get(name, User())

    @property
    def fix_must_be_guarded(self) -> bool:
        return not is_loopback(self.fix.host) and not self.network.insecure

    @property
    def is_open(self) -> bool:
        """Whether anyone may act as anyone. FIX must not be a way round an exchange's keys."""
        return not self.fix_must_be_guarded and not self.network.secured

    def has_any_firm(self, name: str) -> bool:
        """Whether the MPID that a user names is taken on trust, as their own name is."""
        user = self.user(name)
        return self.is_open and user.speaks_pillar and not user.firms

    def limits_for(self, user: str) -> Limits:
        own = msgspec.structs.asdict(self.user(user))
        given = {key: own[key] for key in Limits.__struct_fields__ if own.get(key) is not None}
        return msgspec.structs.replace(self.limits, **given)

    @property
    def pillar_request_port(self) -> int:
        return self.pillar_feed.request_port or self.network.port + PILLAR_REQUEST_OFFSET

    @property
    def fix_passwords(self) -> dict[str, str]:
        return {name: user.fix_password for name, user in self.users.items() if user.fix_password}

    def listings(self) -> list[ListSymbol]:
        """Each symbol once. Its own table overrides a file, and a later file an earlier one."""
        facts: dict[str, dict[str, object]] = {}
        spelt = {usual_symbol(s): s for s in (*self.exchange.symbols, *self.symbols) if s.isupper()}
        for path in self.exchange.symbol_files:
            for listed in read_symbols(Path(path)):
                symbol = spelt.setdefault(usual_symbol(listed.symbol), listed.symbol)
                facts.setdefault(symbol, {}).update(listed.to_dict())
        for symbol in self.exchange.symbols:
            facts.setdefault(symbol, {})
        for symbol, table in self.symbols.items():
            given = msgspec.structs.asdict(table).items()
            facts.setdefault(symbol, {}).update(item for item in given if item[1] is not None)
        commands = (parse_command(facts[s] | {"type": "symbol", "symbol": s}) for s in facts)
        return [command for command in commands if isinstance(command, ListSymbol)]


@cache
def described_schema() -> inspect.StructType:
    schema = inspect.type_info(Config)
    assert isinstance(schema, inspect.StructType)
    return schema
