"""The screen of `arca top`: where the panels are, and what keeps them up to date."""

import asyncio
from collections import defaultdict, deque
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any, ClassVar, Final

from rich.console import RenderableType
from rich.text import Text
from textual import work
from textual.app import App, ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Horizontal
from textual.widgets import Footer, Input, Static

from arca.cli.event_lines import printable
from arca.cli.live import health, panels
from arca.client.feed import AsyncFeed
from arca.client.location import Location, Place
from arca.client.view import SymbolView
from arca.protocol.errors import ArcaError
from arca.protocol.public import TapeTrade, Trade, TradeBust
from arca.protocol.transport.addresses import OPERATOR
from arca.services.controller.client import Operator

_FRAME_SECONDS: Final = 0.2
_TAPE_LENGTH: Final = 100


class Top(App[str]):
    """The live view. Its result is the reason why it could not go on, if there is one."""

    TITLE = "arca top"
    ENABLE_COMMAND_PALETTE = False
    AUTO_FOCUS = None
    CSS_PATH = "top.tcss"
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,k", "move(-1)", "previous"),
        Binding("down,j", "move(1)", "next"),
        Binding("pageup", "move(-20)", show=False),
        Binding("pagedown", "move(20)", show=False),
        Binding("slash", "find", "find"),
        Binding("escape", "stop_finding", show=False),
        Binding("q", "quit", "quit"),
        Binding("ctrl+c", "quit", show=False, priority=True),
    ]

    def __init__(
        self,
        overview: AsyncFeed,
        follow: Callable[[str], AsyncFeed],
        read_status: Callable[[], dict[str, Any]],
        symbol: str | None = None,
    ) -> None:
        """`overview` has every symbol's states and trades; `follow` gives all of one symbol."""
        super().__init__()
        self._overview = overview
        self._follow = follow
        self._read_status = read_status
        self._chosen = symbol or next(iter(overview.symbols), "")
        self._view = SymbolView(self._chosen)
        self._tapes: dict[str, deque[panels.Print]] = defaultdict(
            lambda: deque(maxlen=_TAPE_LENGTH)
        )
        self._status: dict[str, Any] | str = "Asking for the status."
        self._stale = True

    def compose(self) -> ComposeResult:
        yield Static(id="clock")
        with Horizontal():
            yield from (Static(id=name, classes="panel") for name in ("symbols", "ladder", "tape"))
        yield from (Static(id=name, classes="panel") for name in ("market", "processes"))
        yield Input(placeholder="symbol", disabled=True)
        yield Footer()

    def on_mount(self) -> None:
        for symbol in self._overview.symbols:
            if trade := self._overview.book(symbol).trade:
                self._tapes[symbol].append(trade)
        self._watch_market()
        self._watch_symbol()
        self._watch_processes()
        self.set_interval(_FRAME_SECONDS, self._draw_if_stale)

    def on_resize(self) -> None:
        self._stale = True

    @work(group="market")
    async def _watch_market(self) -> None:
        try:
            while True:
                for event in await self._overview.receive():
                    if isinstance(event, Trade | TapeTrade | TradeBust):
                        self._tapes[event.symbol].appendleft(event)
                self._stale = True
                await asyncio.sleep(_FRAME_SECONDS / 2)
        except ArcaError as error:
            self.exit(str(error))

    @work(group="symbol", exclusive=True)
    async def _watch_symbol(self) -> None:
        while True:
            try:
                async with self._follow(self._chosen) as feed:
                    self._view = feed.book(self._chosen)
                    self._draw()
                    while await feed.receive():
                        self._stale = True
                        await asyncio.sleep(_FRAME_SECONDS / 2)
            except ArcaError:  # the clock's line says when the exchange is away
                self._chosen = self._chosen or next(iter(self._overview.symbols), "")
                await asyncio.sleep(1)

    @work(group="processes")
    async def _watch_processes(self) -> None:
        while True:
            try:
                self._status = await asyncio.to_thread(self._read_status)
            except ArcaError as error:
                self._status = str(error)
            self._stale = True
            await asyncio.sleep(1)

    def action_move(self, by: int) -> None:
        if symbols := self._overview.symbols:
            self._choose(symbols[max(0, min(self._place(symbols) + by, len(symbols) - 1))])

    def action_find(self) -> None:
        box = self.query_one(Input)
        box.value, box.disabled = "", False
        box.focus()

    def action_stop_finding(self) -> None:
        self.query_one(Input).disabled = True

    def on_input_submitted(self) -> None:
        self.action_stop_finding()

    def on_input_changed(self, change: Input.Changed) -> None:
        start = change.value.strip().upper()
        matches = [symbol for symbol in self._overview.symbols if symbol.upper().startswith(start)]
        if start and matches:
            self._choose(matches[0])

    def _choose(self, symbol: str) -> None:
        if symbol != self._chosen:
            self._chosen, self._view = symbol, SymbolView(symbol)
            self._watch_symbol()
            self._draw()

    def _place(self, symbols: list[str]) -> int:
        return symbols.index(self._chosen) if self._chosen in symbols else 0

    def _draw_if_stale(self) -> None:
        if self._stale:
            self._draw()

    def _draw(self) -> None:
        self._stale = False
        view, name, trades = self._view, printable(self._chosen), list(self._tapes[self._chosen])
        self._fill("clock", "", lambda *_: health.clock(self._status, self._overview.connected))
        self._fill("symbols", f"Symbols ({len(self._overview.symbols):,})", self._symbols)
        self._fill("ladder", f"{name} book", lambda *size: panels.ladder(view, *size))
        self._fill("tape", f"{name} tape", lambda *size: panels.tape(trades, *size))
        self._fill("market", panels.title(view), lambda *_: panels.market(view))
        self._fill("processes", "Processes", lambda *_: health.processes(self._status))

    def _fill(self, id: str, title: str, draw: Callable[[int, int], RenderableType]) -> None:
        for panel in self.query(f"#{id}").results(Static):  # none once the screen is closing
            panel.border_title = Text(title)
            panel.update(draw(*panel.content_size))

    def _symbols(self, width: int, height: int) -> RenderableType:
        symbols, rows = self._overview.symbols, max(1, height - 1)
        first = max(0, min(self._place(symbols) - rows // 2, len(symbols) - rows))
        views = [self._overview.book(symbol) for symbol in symbols[first : first + rows]]
        return panels.symbols(views, self._chosen, width)


@asynccontextmanager
async def top_of(exchange: Place, key: Place | None, symbol: str | None) -> AsyncIterator[Top]:
    """Joins the feed before the screen is taken over, so that a failure is a plain sentence."""
    location = Location(exchange, key, "operator")

    def follow(symbol: str) -> AsyncFeed:
        return AsyncFeed(exchange, symbols=symbol, key=key)

    def read_status() -> dict[str, Any]:
        if location.key and location.key.role not in ("operator", "exchange"):
            raise ArcaError("Only an operator's key may see the clock and the processes.")
        with Operator(location.addresses.of(OPERATOR), location.key, timeout=2) as operator:
            try:
                return operator.status()
            except ArcaError:
                raise ArcaError("The controller does not answer.") from None

    types = "status", "trade", "trade_bust", "away_trade"
    async with AsyncFeed(exchange, types=types, key=key) as overview:
        if symbol is not None and symbol not in overview.symbols:
            raise ArcaError(f"The exchange lists no symbol {symbol!r}.")
        yield Top(overview, follow, read_status, symbol)
