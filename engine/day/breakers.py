"""Rule 7.12: a fall in the S&P 500 halts every symbol."""

from typing import Final

from arca.engine.book.context import Context
from arca.engine.book.state import Book
from arca.engine.day import halts
from arca.engine.rulebook.percent import WHOLE, parts
from arca.engine.settling.settle import settle_and_publish
from arca.protocol import states
from arca.protocol.commands import BY_BREAKER, BY_LISTING_VENUE, EVERY_SYMBOL, Index
from arca.protocol.errors import CommandError
from arca.protocol.prices import NO_PRICE
from arca.protocol.times import HOUR, NEVER, SECOND

_LAST_LEVEL: Final = 3
_DAY: Final = 24 * HOUR


def receive_index(context: Context, books: list[Book], index: Index) -> None:
    now = index.given_at or context.now
    _note_prior_close(context, index.prior_close, now)
    breaker, level = context.breaker, _level_reached(context, index.value)
    if level <= breaker.used_level or not _may_act(context, level, now):
        return
    breaker.used_level, breaker.halting = level, True
    if level == _LAST_LEVEL:
        breaker.halted_for_day = context.date()
        context.alarms.set(EVERY_SYMBOL, NEVER)
    else:
        context.alarms.set(EVERY_SYMBOL, now + context.rules.breaker_halt_s * SECOND)
    reason = f"circuit_breaker_level_{level}"
    for book in books:
        was_halted = book.state() == states.HALTED
        halts.halt(
            book, BY_BREAKER if book.listed_here() else BY_BREAKER | BY_LISTING_VENUE, reason
        )
        if was_halted:
            book.publish_status(reason)
        settle_and_publish(book)


def _note_prior_close(context: Context, given: int, now: int) -> None:
    breaker = context.breaker
    if now >= breaker.date_ends:
        if given == NO_PRICE:
            raise CommandError('The first index of a day needs its "prior_close".')
        midnight = 0 if context.timetable is None else context.timetable.midnight
        breaker.date_ends = now + _DAY - (now - midnight) % _DAY
        breaker.used_level = 0
    breaker.prior_close = given or breaker.prior_close


def _level_reached(context: Context, value: int) -> int:
    prior_close = context.breaker.prior_close
    falls = [prior_close * parts(percent) for percent in context.rules.breaker_percent]
    return len([fall for fall in falls if (prior_close - value) * WHOLE >= fall])


def _may_act(context: Context, level: int, now: int) -> bool:
    last = context.time_of("core_close") - context.rules.breaker_last_before_close_s * SECOND
    return context.phase == states.CORE and (level == _LAST_LEVEL or now <= last)


def is_due_to_end_at_open(context: Context) -> bool:
    return "" < context.breaker.halted_for_day < context.date() and "core_open" in context.reached


def end_breaker_halt(context: Context, books: list[Book]) -> None:
    context.breaker.halting, context.breaker.halted_for_day = False, ""
    for book in books:
        halts.resume(book, BY_BREAKER, "resume")
        settle_and_publish(book)
