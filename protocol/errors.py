"""The errors that a user can cause. Each message is one sentence that names the cause."""


class ArcaError(Exception):
    """Bad input or a bad environment: a command line prints the message and exits non-zero."""


class CommandError(ArcaError, ValueError):
    """What was sent is no command at all, so there is nothing to accept or reject."""
