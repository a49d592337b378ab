"""An order's modifiers, as the engine reads them.

The three lists here spell out the table in `order_fields`, in its order, and a test holds them to
it. mypyc makes an attribute native only where it is named, so a loop over the table is slower.
"""

from typing import Any, Final

from mypy_extensions import mypyc_attr

from arca.protocol.prices import sent_price
from arca.protocol.values import (
    MAX_NAME_LENGTH,
    Fields,
    optional_amount,
    optional_size,
    optional_text,
    read_flag,
    read_text,
    wrong_value,
)


@mypyc_attr(acyclic=True)
class Modifiers:
    """An order's optional terms, as sent: the engine judges them. None is "not given"."""

    def __init__(self) -> None:
        self.sessions: list[str] | None = None
        self.display_qty: int | None = None
        self.min_qty: int | None = None
        self.offset: int | None = None
        self.discretion: int | None = None
        self.iso = False
        self.non_display_remove = False
        self.proactive = False
        self.no_midpoint = False
        self.do_not_reduce = False
        self.do_not_increase = False
        self.stp: str | None = None
        self.expires: str | None = None
        self.firm: str | None = None
        self.sub_id: str | None = None
        self.report_refills = False

    def to_dict(self) -> dict[str, Any]:
        """The terms that were given."""
        terms: dict[str, Any] = {}
        _note(terms, "sessions", self.sessions)
        _note(terms, "display_qty", self.display_qty)
        _note(terms, "min_qty", self.min_qty)
        _note(terms, "offset", sent_price(self.offset))
        _note(terms, "discretion", sent_price(self.discretion))
        _note(terms, "iso", self.iso)
        _note(terms, "non_display_remove", self.non_display_remove)
        _note(terms, "proactive", self.proactive)
        _note(terms, "no_midpoint", self.no_midpoint)
        _note(terms, "do_not_reduce", self.do_not_reduce)
        _note(terms, "do_not_increase", self.do_not_increase)
        _note(terms, "stp", self.stp)
        _note(terms, "expires", self.expires)
        _note(terms, "firm", self.firm)
        _note(terms, "sub_id", self.sub_id)
        _note(terms, "report_refills", self.report_refills)
        return terms


def _note(terms: dict[str, Any], name: str, value: object) -> None:
    if value is not None and value is not False:
        terms[name] = value


UNMODIFIED: Final = Modifiers()


def parse_modifiers(fields: Fields) -> Modifiers:
    modifiers = Modifiers()
    sessions = fields.get("sessions")
    if sessions is not None:
        if not isinstance(sessions, list | tuple) or len(sessions) > MAX_NAME_LENGTH:
            raise wrong_value("sessions", sessions, 'a list such as ["early", "core"]')
        modifiers.sessions = [read_text({"sessions": name}, "sessions") for name in sessions]
    modifiers.display_qty = optional_size(fields, "display_qty")
    modifiers.min_qty = optional_size(fields, "min_qty")
    modifiers.offset = optional_amount(fields, "offset")
    modifiers.discretion = optional_amount(fields, "discretion")
    modifiers.iso = read_flag(fields, "iso")
    modifiers.non_display_remove = read_flag(fields, "non_display_remove")
    modifiers.proactive = read_flag(fields, "proactive")
    modifiers.no_midpoint = read_flag(fields, "no_midpoint")
    modifiers.do_not_reduce = read_flag(fields, "do_not_reduce")
    modifiers.do_not_increase = read_flag(fields, "do_not_increase")
    modifiers.stp = optional_text(fields, "stp")
    modifiers.expires = optional_text(fields, "expires")
    modifiers.firm = optional_text(fields, "firm")
    modifiers.sub_id = optional_text(fields, "sub_id")
    modifiers.report_refills = read_flag(fields, "report_refills")
    return modifiers
