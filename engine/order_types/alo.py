"""Rules 7.31P(e)(2) and (e)(3)(D): the ALO and the Day ISO ALO."""

from arca.engine.book.order import Entry, Order
from arca.engine.book.side import Side
from arca.engine.book.signed import unsigned
from arca.engine.book.state import Book
from arca.engine.matching.taking import away_bound, could_take, take
from arca.engine.matching.trading import trade
from arca.engine.order_types.base import place
from arca.engine.order_types.limit import Limit
from arca.engine.order_types.short_sales import hold_at_permitted_price
from arca.engine.rulebook import citations as cite


def is_displayed_against(side: Side, limit: int) -> bool:
    """Whether a Priority 2 sell, of any size, is displayed at a buy's limit."""
    level = side.contra.ladder.find(-limit)
    return level is not None and level.has_display_priority()


def remover_at(order: Order, price: int) -> Entry | None:
    """The first sell with Non-Display Remove that the order would lock at `price`."""
    side = order.side
    level = side.contra.ladder.find(-price) if price <= order.most_it_may_take_at() else None
    return None if level is None else level.first_remover()


def provide_to_removers(book: Book, order: Order, price: int, rule: str) -> None:
    """(B)(iv)(b): the sells with Non-Display Remove take, and the ALO provides."""
    while order.taking_qty:
        entry = remover_at(order, price)
        if entry is None:
            return
        trade(book, order, entry, unsigned(price), rule, rule, False)


def _locks_at_limit(order: Order) -> bool:
    """(B)(iv)(a): a displayed sell at the limit comes before all that is hidden there."""
    return order.limit <= away_bound(order) and not is_displayed_against(order.side, order.limit)


def _below_limit(order: Order) -> int:
    return min(order.limit - 1, away_bound(order))


class AddLiquidityOnly(Limit):
    def arrive(self, book: Book, order: Order) -> None:
        self._trade(book, order, True)

    def take_again(self, book: Book, order: Order) -> None:
        self._trade(book, order, False)

    def _trade(self, book: Book, order: Order, arriving: bool) -> None:
        sweeps = order.ignores_away_quotes
        take(
            book,
            order,
            _below_limit(order),
            arriving,
            cite.ISO_ALO_AT_LIMIT if sweeps else cite.ALO_TAKES,
        )
        if order.taking_qty and _locks_at_limit(order):
            provide_to_removers(
                book, order, order.limit, cite.ISO_ALO_LOCKS if sweeps else cite.NON_DISPLAY_REMOVE
            )

    def can_take(self, order: Order) -> bool:
        if could_take(order, _below_limit(order)):
            return True
        return _locks_at_limit(order) and remover_at(order, order.limit) is not None

    def rest(self, book: Book, order: Order) -> None:
        self._price(book, order, "", "")

    def reprice(self, book: Book, order: Order) -> None:
        side = order.side
        freed = side.stepped_back.holds(order) and not is_displayed_against(side, order.limit)
        if freed and not order.is_under_test():
            self._try_again(book, order, cite.ALO_TRIES_AGAIN)
        else:
            super().reprice(book, order)

    def price_short_sale(self, book: Book, order: Order) -> None:
        before = order.working
        self._price(book, order, cite.SHORT_SALE, cite.SHORT_SALE)
        if order.working > before or not order.is_under_test():
            book.note_repriced(order, may_act_uncrossed=True)

    def follow(self, book: Book, order: Order, held_by: str) -> None:
        if order.side.away_offer <= order.display:
            place(
                book, order, order.display, order.display, _once_displayed(order, cite.ALO_STANDS)
            )
        elif order.side.away_offer != order.working:
            self._try_again(book, order, cite.ALO_STANDS)

    def _try_again(self, book: Book, order: Order, at_limit: str) -> None:
        self._price(
            book,
            order,
            _once_displayed(order, cite.ALO_TRIES_AGAIN),
            _once_displayed(order, at_limit),
        )
        book.note_repriced(order, may_act_uncrossed=True)

    def _price(self, book: Book, order: Order, cause: str, cause_at_limit: str) -> None:
        """The causes are cited in place of the paragraphs for an arriving order."""
        side, limit, away = order.side, order.limit, away_bound(order)
        if limit > order.permitted():
            hold_at_permitted_price(book, order)
        elif limit <= away and is_displayed_against(side, limit):
            side.end_hold(order)
            side.add_to(side.stepped_back, order)
            price = side.step_back(limit)
            rule = cite.ISO_ALO_STEPS_BACK if order.terms.iso else cite.ALO_STEPS_BACK
            place(book, order, price, price, cause or rule)
        elif limit >= away:
            waited = cause == cite.WAITING_ISO or (order.terms.iso and not cause)
            side.hold(order, cite.WAITING_ISO if waited else cite.ALO_HELD)
            rule = cite.ALO_LOCKS if _locks_hidden(order) else cite.ALO_HELD
            place(
                book,
                order,
                away,
                side.step_back(away),
                cite.WAITING_ISO if waited else cause or rule,
            )
        else:
            side.end_hold(order)
            place(book, order, limit, limit, cause_at_limit or _rule_at_limit(order))


def _once_displayed(order: Order, rule: str) -> str:
    """The paragraph that re-prices it: `rule`, unless it is a Day ISO."""
    if order.hold_rule == cite.WAITING_ISO:
        return cite.WAITING_ISO
    return cite.ISO_ALO_DISPLAYED if order.terms.iso else rule


def _locks_hidden(order: Order) -> bool:
    return order.limit <= away_bound(order) and order.side.contra.best_working() == -order.limit


def _rule_at_limit(order: Order) -> str:
    if _locks_hidden(order):
        return cite.ISO_ALO_LOCKS if order.terms.iso else cite.ALO_LOCKS
    return cite.ISO_ALO_AT_LIMIT if order.terms.iso else cite.ALO_AT_LIMIT
