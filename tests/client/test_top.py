import asyncio
import html
import os
import pty
import re
import subprocess
from contextlib import suppress
from pathlib import Path

from arca import Client
from arca.cli.live.app import top_of
from support.deployment import ARCA, PATIENCE


async def shows(top, *phrases):
    screen = ""
    with suppress(TimeoutError):
        async with asyncio.timeout(PATIENCE):
            while not all(re.search(phrase, screen) for phrase in phrases):
                await asyncio.sleep(0.1)
                screen = html.unescape(re.sub("<[^>]*>", " ", top.export_screenshot()))
                screen = re.sub(r"\s+", " ", screen.partition("arca")[2])
    assert [phrase for phrase in phrases if not re.search(phrase, screen)] == [], screen


async def test_the_screen_follows_a_symbol_into_a_halt(live, symbol, user, operator):
    async with top_of(live.directory, None, "XYZ") as top, top.run_test(size=(100, 40)) as pilot:
        await shows(top, "XYZ book", "shard-1 up", "marketdata up", "New York")
        await pilot.press("slash", *symbol.lower(), "enter")
        with Client(live.directory, user=user) as client:
            for side, qty, price in [
                ("buy", 1300, 9.98),
                ("sell", 900, 10.02),
                ("buy", 200, 10.02),
            ]:
                client.order(symbol=symbol, side=side, qty=qty, price=price)
            ladder, tape = (r"1,300 +9\.98", r"10\.02 +700"), r":\d\d +10\.02 +200"
            await shows(top, f"{symbol} book", *ladder, tape, r"PBBO +9\.98", r"Bands +9\.02 to")
            operator.ask({"type": "halt", "symbol": symbol, "reason": "[bold]news"})
            client.order(symbol=symbol, side="buy", qty=1000, price=10.02)
        await shows(top, rf"{symbol} +halted", r"\(\[bold\]news\)", "700 paired at 10.02, 300 more")
        await pilot.press("pagedown", "pagedown", "pagedown")
        await shows(top, "XYZ book")
        await pilot.resize_terminal(20, 6)
        await pilot.press("up", "q")
    assert (top.return_code, top.return_value) == (0, None)


async def test_the_screen_shows_the_short_sale_test_and_a_bust(live, symbol, user, operator):
    with Client(live.directory, user=user) as client:
        for price in ("10.01", "10.03"):
            for side in ("sell", "buy"):
                client.order(symbol=symbol, side=side, qty=100, price=price)
    async with top_of(live.directory, None, symbol) as top, top.run_test(size=(110, 40)):
        await shows(top, rf"{symbol} +core +10\.03")
        operator.ask({"type": "short_sale_test", "symbol": symbol, "on": True})
        operator.ask({"type": "bust", "symbol": symbol, "trade_id": 2})
        await shows(top, rf"{symbol} +SSR +core +10\.01", r"10\.03 +-100 +bust", "price test on")


def test_it_runs_in_a_terminal_and_quits(live):
    ours, its = pty.openpty()
    command = [*ARCA, "top", "XYZ", "--dir", live.directory]
    with subprocess.Popen(command, stdin=its, stdout=its, stderr=its) as process:
        os.close(its)
        screen = b""
        while b"XYZ book" not in screen:
            screen += os.read(ours, 65_536)
        os.write(ours, b"q")
        with suppress(OSError), open(ours, "rb", buffering=0) as rest:
            while rest.read(65_536):
                pass
        assert process.wait(PATIENCE) == 0


def test_what_it_cannot_show_is_one_sentence(live, tmp_path):
    for arguments, cause in [
        (["--dir", tmp_path], "No exchange is running"),
        (["--dir", live.directory, "NOPE"], "no symbol 'NOPE'"),
        (["--dir", live.directory], "needs a terminal"),
    ]:
        done = subprocess.run([*ARCA, "top", *arguments], capture_output=True, text=True)
        assert (done.returncode, done.stderr.count("\n")) == (1, 1), done.stderr
        assert cause in done.stderr


def test_the_picture_fetches_nothing():
    picture = (Path(__file__).parents[2] / "docs/top.svg").read_text()
    assert re.findall(r"https?://[^\"]*", picture) == ["http://www.w3.org/2000/svg"]
