"""Where an order stands in the book, and who is ahead of it."""

from dataclasses import dataclass

from arca.protocol.events import Book, BookEntry
from arca.protocol.prices import price_text
from arca.research.explain.words import listed, order_name, ordinal, shares


@dataclass
class Place:
    """An entry's place in its queue. `ahead` rank before it at its working price."""

    entry: BookEntry
    ahead: list[BookEntry]
    better_qty: int

    def rank(self) -> tuple[int, int, int]:
        """What must change for the place to be worth telling again."""
        return self.entry.working_units, len(self.ahead), sum(other.qty for other in self.ahead)


def find_places(book: Book, order_id: int) -> list[Place]:
    """An order's places: several for a Reserve Order, and none if it cannot trade."""
    places = []
    for entries in (book.bids, book.asks):
        for index, entry in enumerate(entries):
            if entry.order_id == order_id:
                before, price = entries[:index], entry.working_units
                ahead = [other for other in before if other.working_units == price]
                better = sum(other.qty for other in before if other.working_units != price)
                places.append(Place(entry, ahead, better))
    return places


def place_text(place: Place, in_parts: bool) -> str:
    entry = place.entry
    subject = "It"
    if in_parts:
        subject = f"Its {'displayed part' if entry.display_units else 'reserve'} of {entry.qty:,}"
    text = f"{subject} was {ordinal(len(place.ahead) + 1)} in the queue"
    text += f" at {price_text(entry.working_units)}"
    if place.ahead:
        names = list(dict.fromkeys(_name(other, entry) for other in place.ahead))
        text += f", behind {shares(sum(other.qty for other in place.ahead))} of {listed(names)}"
    if place.better_qty:
        text += f", with {shares(place.better_qty)} at better prices here"
    return f"{text}."


def _name(other: BookEntry, entry: BookEntry) -> str:
    if other.order_id == entry.order_id:
        return "its own"
    return order_name(other.user, other.id, entry.user)
