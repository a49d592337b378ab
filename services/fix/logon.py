"""What a Logon must be, and what it chooses."""

import re

from arca.protocol.times import SECOND
from arca.protocol.values import MAX_NAME_LENGTH
from arca.services.fix import dictionary
from arca.services.fix.tags import OUR_COMP_ID, MsgType, Tag
from arca.services.fix.wire import BEGIN_STRING, Message, parse_timestamp

MAX_CLOCK_ERROR_S = 120
MAX_HEARTBEAT_S = 3600

# Pillar's RawData (96): cancel on disconnect, reports of refills, and self-trade prevention.
CHOICES = re.compile("[012][01][TNOCD]")
DEFAULT_CHOICES = "00T"


def logon_problem(logon: Message, now: int) -> str | None:
    """Why this cannot open a session, whoever sent it."""
    if logon.type != MsgType.Logon:
        return "the first message is not a Logon"
    if logon.get(Tag.BeginString) != BEGIN_STRING:
        return f"BeginString is not {BEGIN_STRING}"
    if fault := dictionary.find_fault(logon):
        return f"{fault.text} (tag {fault.tag})"
    if logon.get(Tag.TargetCompID) != OUR_COMP_ID:
        return f"TargetCompID is not {OUR_COMP_ID}"
    if not is_timely(logon, now):
        return f"SendingTime is not within {MAX_CLOCK_ERROR_S} seconds of the real time, in UTC"
    user = logon.get(Tag.SenderCompID)
    if len(user) > MAX_NAME_LENGTH or not user.isprintable():
        return f"SenderCompID is not 1 to {MAX_NAME_LENGTH} printable characters"
    return None


def option_problem(logon: Message) -> str | None:
    """Why standard FIX cannot have what this asks for. Pillar's dialect has rules of its own."""
    if int(logon.get(Tag.HeartBtInt)) > MAX_HEARTBEAT_S:
        return f"HeartBtInt is above {MAX_HEARTBEAT_S}"
    if logon.flag(Tag.ResetSeqNumFlag) and logon.number(Tag.MsgSeqNum) != 1:
        return "ResetSeqNumFlag is set, but MsgSeqNum is not 1"
    if logon.get(Tag.RawData)[:1] not in ("", "0", "1", "2"):
        return "RawData, which chooses cancel on disconnect, does not start with 0, 1 or 2"
    return None


def is_timely(message: Message, now: int) -> bool:
    sent = parse_timestamp(message.get(Tag.SendingTime))
    return sent is None or abs(sent // SECOND - now // SECOND) < MAX_CLOCK_ERROR_S


def standard_choices(logon: Message) -> str:
    """Each Logon chooses afresh, and may give the first byte alone. No refill is reported."""
    given = logon.get(Tag.RawData)
    self_trade = given[2] if CHOICES.fullmatch(given) else DEFAULT_CHOICES[2]
    return f"{given[:1] or DEFAULT_CHOICES[0]}0{self_trade}"


def pillar_choices(logon: Message, today: str) -> str:
    """A choice lasts for the day, and cancel on disconnect can only be raised."""
    given = logon.get(Tag.RawData) or today
    return max(given[0], today[0]) + given[1:]
