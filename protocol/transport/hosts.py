"""Hosts and ports: which are this machine's alone, and why one cannot be listened on."""

import errno
import os
import socket
from ipaddress import ip_address

from arca.protocol.errors import ArcaError

_LOOPBACK_OF_WILDCARD = {"*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def is_loopback(host: str) -> bool:
    """Whether only this machine can reach it. Of names only "localhost" counts: others can move."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"


def tcp(host: str, port: int) -> str:
    return f"tcp://[{host}]:{port}" if ":" in host else f"tcp://{host}:{port}"


def endpoint(host: str, port: int) -> str:
    """Where to connect to reach what listens on `host`."""
    return tcp(_LOOPBACK_OF_WILDCARD.get(host, host), port)


def host_of(address: str) -> str:
    return address.removeprefix("tcp://").rpartition(":")[0].strip("[]")


def numeric_host(host: str) -> str:
    """A host's address, since ZeroMQ listens on numbers and not on names."""
    if host.lower() == "localhost":
        return "127.0.0.1"
    try:
        return host if ":" in host else socket.gethostbyname("0.0.0.0" if host == "*" else host)
    except (OSError, ValueError, TypeError):
        raise ArcaError(f"There is no host named {host!r}.") from None


def listen_failure(host: str, port: int, code: int | None) -> ArcaError:
    if code == errno.EADDRINUSE:
        return ArcaError(f"Port {port} on {host} is already in use.")
    if code in (errno.EADDRNOTAVAIL, errno.ENODEV):
        return ArcaError(f"Cannot listen on {host}, which is not an address of this machine.")
    return ArcaError(f"Cannot listen on port {port} of {host}: {os.strerror(code or 0)}.")


def check_port_free(host: str, port: int) -> None:
    try:
        with socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET) as probe:
            probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind((numeric_host(host), port))
    except OSError as error:
        raise listen_failure(host, port, error.errno) from None
