"""The LULD bands in force in a book. Settling enforces them."""

from arca.engine.book.state import Book
from arca.engine.rulebook.band_width import bands_around, is_wide
from arca.engine.rulebook.kinds import CORE
from arca.protocol.commands import SetBands
from arca.protocol.prices import NO_PRICE


def receive_bands(book: Book, command: SetBands) -> None:
    """Sets the bands. Computed ones that come in a halt or an auction are stale, and dropped."""
    computed = command.reference != NO_PRICE and book.context.rules.luld == "computed"
    if not computed or (book.continuous and book.session == CORE):
        _set(book, command.lower, command.upper, command.reference, "update")


def compute_bands(book: Book, reference: int, reason: str) -> None:
    context = book.context
    if reference == NO_PRICE or context.rules.luld != "computed":
        return
    wide = is_wide(
        context.rules, context.now, context.time_of("core_open"), context.time_of("core_close")
    )
    basis = book.prior_close or book.first_band_reference
    lower, upper = bands_around(context.rules, reference, basis, book.luld_tier, wide)
    _set(book, lower, upper, reference, reason)


def end_bands(book: Book) -> None:
    if book.lower_band != NO_PRICE or book.upper_band != NO_PRICE:
        _set(book, NO_PRICE, NO_PRICE, NO_PRICE, "close")
    book.first_band_reference = NO_PRICE


def _set(book: Book, lower: int, upper: int, reference: int, reason: str) -> None:
    book.lower_band = lower
    book.upper_band = upper
    book.band_reference = reference
    book.first_band_reference = book.first_band_reference or reference
    book.derive_state()
    book.streams.bands(lower, upper, reference, reason)
