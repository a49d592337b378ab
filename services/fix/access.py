"""Who may log on, and over what."""

import ssl

from arca.protocol.errors import ArcaError
from arca.services.config import Config
from arca.services.config.passwords import password_matches
from arca.services.fix.tags import Tag
from arca.services.fix.wire import Message


def tls_context(config: Config) -> ssl.SSLContext | None:
    """The TLS that is configured, if any. It refuses to face the network unguarded."""
    fix = config.fix
    if config.fix_must_be_guarded and not (fix.certificate and config.fix_passwords):
        raise ArcaError(
            f"A FIX gateway on {fix.host} needs TLS and passwords: set `certificate` and "
            "`private_key` under [fix], and a `fix_password` for each user."
        )
    if fix.certificate is None:
        if fix.private_key is not None:
            raise ArcaError("[fix] has a `private_key` but no `certificate`.")
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    try:
        context.load_cert_chain(fix.certificate, fix.private_key, password=lambda: "")
    except OSError as error:
        cause = "they are not a matching, unencrypted PEM pair"
        raise ArcaError(
            f"The FIX certificate {fix.certificate} and its private key cannot be used: "
            f"{cause if isinstance(error, ssl.SSLError) else error.strerror}."
        ) from None
    return context


def needs_password(config: Config, user: str) -> bool:
    return user in config.fix_passwords or not config.is_open


def names_another_user(logon: Message) -> bool:
    return logon.get(Tag.Username) not in ("", logon.get(Tag.SenderCompID))


def has_right_password(config: Config, logon: Message) -> bool:
    user, passwords = logon.get(Tag.SenderCompID), config.fix_passwords
    # We hold a field as Latin-1, and a client sends UTF-8.
    given = logon.get(Tag.Password).encode("latin-1").decode(errors="replace")
    # An unknown user takes as long to refuse as a known one.
    stored = passwords.get(user) or next(iter(passwords.values()), "")
    is_known = user in passwords and not names_another_user(logon)
    return password_matches(stored, given) and is_known
