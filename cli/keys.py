"""`arca keys`: who may connect, and as what."""

import getpass
import sys
from typing import Annotated, get_args

import msgspec
import typer

from arca.cli.event_lines import printable
from arca.cli.running import new_app
from arca.cli.target import DirectoryOption, JsonOption
from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import DEFAULT_DIRECTORY
from arca.protocol.transport.keys import EXCHANGE, OPERATOR, TRADER, Role, key_path
from arca.services.config import User, load_config
from arca.services.config.passwords import hash_password
from arca.services.runtime.keyring import Keyring

_LONGEST_PASSWORD = 1 << 16

app = new_app("Make, list and revoke the keys that admit a user in a role.")

_ROLES: dict[str, Role] = {role: role for role in get_args(Role)}
_UserArgument = Annotated[str, typer.Argument(metavar="USER")]


@app.command()
def init(directory: DirectoryOption = DEFAULT_DIRECTORY) -> None:
    """Make the exchange's own key, and one for its operator."""
    Keyring(directory).create()
    print(f"Wrote {key_path(directory, EXCHANGE)} and {key_path(directory, OPERATOR)}.")


@app.command()
def add(
    user: _UserArgument,
    role: Annotated[
        str | None,
        typer.Option(help="trader (the default), market_data, operator, or exchange (a shard)."),
    ] = None,
    directory: DirectoryOption = DEFAULT_DIRECTORY,
) -> None:
    """Make a user's key. A running exchange admits it at once."""
    configured = load_config(directory).users.get(user, User()).role
    chosen = _ROLES.get((role or configured or TRADER).lower().replace("-", "_"))
    if chosen is None:
        raise ArcaError(f"There is no role {role!r}: the roles are {', '.join(_ROLES)}.")
    if configured not in (None, chosen):
        raise ArcaError(f"The configuration gives {user!r} the role {configured}, not {chosen}.")
    Keyring(directory).add(user, chosen)
    print(f"Wrote {key_path(directory, user)} ({chosen}). It is a secret: give it to {user} alone.")


@app.command("list")
def list_keys(directory: DirectoryOption = DEFAULT_DIRECTORY, json: JsonOption = False) -> None:
    """Show each admitted user, role and public key."""
    keyring = Keyring(directory, load_config(directory).users)
    keys = [keyring.own_key().public(), *keyring.admitted()]
    width = max(len(key.user) for key in keys)
    for key in keys:
        row = printable(f"{key.user:<{width}}  {key.role:<11}  {key.public_key}")
        print(msgspec.json.encode(key).decode() if json else row)


@app.command()
def revoke(user: _UserArgument, directory: DirectoryOption = DEFAULT_DIRECTORY) -> None:
    """Stop admitting a user's key. The user's orders stay: see `arca-ctl cancel-all`."""
    Keyring(directory).revoke(user)
    print(f"Revoked the key of {user}.")


@app.command()
def password() -> None:
    """Hash a password, typed or on standard input, for a user's fix_password."""
    if sys.stdin.isatty():
        given = getpass.getpass("Password: ")
        if given != getpass.getpass("Again: "):
            raise ArcaError("The two passwords differ.")
    else:
        given = sys.stdin.readline(_LONGEST_PASSWORD + 1).rstrip("\r\n")
    if len(given) > _LONGEST_PASSWORD:
        raise ArcaError(f"The password has more than {_LONGEST_PASSWORD:,} characters.")
    if not given:
        raise ArcaError("The password is empty.")
    print(f'fix_password = "{hash_password(given)}"')
