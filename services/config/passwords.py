"""FIX passwords, which the configuration may hold as they are or as salted scrypt hashes."""

import hashlib
import hmac
import re
import secrets

_SCHEME = "scrypt$"
_HASH = re.compile(r"scrypt\$1\$([0-9a-f]{32})\$([0-9a-f]{64})")  # the 1 is the format's version


def _bytes(password: str) -> bytes:
    return password.encode(errors="surrogatepass")


def _digest(password: str, salt: str) -> str:
    return hashlib.scrypt(_bytes(password), salt=salt.encode(), n=1 << 14, r=8, p=1, dklen=32).hex()


def hash_password(password: str) -> str:
    salt = secrets.token_hex(16)
    return f"{_SCHEME}1${salt}${_digest(password, salt)}"


def is_hash(stored: str) -> bool:
    return stored.startswith(_SCHEME)


def is_damaged_hash(stored: str) -> bool:
    return is_hash(stored) and _HASH.fullmatch(stored) is None


def password_matches(stored: str, given: str) -> bool:
    hashed = _HASH.fullmatch(stored)
    if hashed is None:
        return hmac.compare_digest(_bytes(stored), _bytes(given))
    return hmac.compare_digest(hashed[2], _digest(given, hashed[1]))
