"""What the gateway's users have to do with each other: their firms, blocks and drop copies."""

from collections import defaultdict
from typing import TYPE_CHECKING

from arca.services.config import Config
from arca.services.fix.replies import Refusal
from arca.services.gateway.order_gateway import OrderGateway
from arca.services.gateway.tables import Table

if TYPE_CHECKING:
    from arca.services.fix.account import Account
    from arca.services.fix.order_flow import OrderFlow


class Members:
    """To a user who has no firm, and cannot be taken on trust, an MPID is a private label."""

    def __init__(self, config: Config, gateway: "OrderGateway[OrderFlow]") -> None:
        self.gateway = gateway
        self.market_makers = config.rules.market_makers
        self.blocks = Table(tuple[str, str], bool)
        self._users_of_firm: dict[str, list[str]] = defaultdict(list)
        self._copies_of_user: dict[str, list[str]] = defaultdict(list)
        self._copies_of_firm: dict[str, list[str]] = defaultdict(list)
        self._settings = config.user
        self.trusted = list(filter(config.has_any_firm, config.users))
        for name, user in config.users.items():
            for firm in user.firms:
                self._users_of_firm[firm].append(name)
            for copied in user.drop_copy:
                self._copies_of_user[copied].append(name)
            for firm in user.drop_copy_firms:
                self._copies_of_firm[firm].append(name)
        # Those whose orders matter here even if they come by another door.
        self.followed = set(self._copies_of_user).union(*self._users_of_firm.values())

    def copies(self, user: str, firm: str) -> "list[Account]":
        names = {*self._copies_of_user.get(user, ()), *self._copies_of_firm.get(firm, ())}
        return [self.gateway.user(name).account for name in sorted(names - {user})]

    def firm_of(self, user: str, mpid: str) -> str:
        """The firm for which a message with that OnBehalfOfCompID (115) acts, or ""."""
        if user in self.trusted and mpid not in self._users_of_firm:
            return mpid
        return next((firm for firm in self._settings(user).firms if mpid in ("", firm)), "")

    def users_of(self, firm: str) -> list[str]:
        return self._users_of_firm.get(firm, self.trusted)

    def check_firm(self, user: str, mpid: str) -> None:
        firms = self._settings(user).firms
        if mpid not in ("", *firms) and (firms or mpid in self._users_of_firm):
            raise Refusal("OnBehalfOfCompID (115) is not one of your firms.", "unknown_firm")

    def set_block(self, user: str, firm: str, label: str, is_on: bool) -> None:
        if is_on:
            self.blocks[_block(user, firm, label)] = True
        elif _block(user, firm, label) in self.blocks.rows:
            self.blocks.pop(_block(user, firm, label))

    def check_not_blocked(self, user: str, firm: str, label: str) -> None:
        if _block(user, firm, label) in self.blocks.rows:
            raise Refusal("New orders are blocked for this MPID: 37=11 unblocks them.", "blocked")


def _block(user: str, firm: str, label: str) -> tuple[str, str]:
    return ("", firm) if firm else (user, label)
