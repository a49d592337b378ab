"""A gateway by itself, with settings of its own and no exchange behind it."""

import socket
import subprocess
from contextlib import ExitStack, contextmanager

from support.deployment import ARCA, PATIENCE, wait_for


def _is_listening(port, process):
    assert process.poll() is None, "the gateway has stopped"
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def lone_gateway(directory, config, keys=False):
    """Yields its port. The router's port is held by a socket that never listens."""
    (directory / "arca.toml").write_text(config + ("\n[network]\nsecure = true" if keys else ""))
    if keys:
        subprocess.run([*ARCA, "keys", "init", "--dir", directory], check=True, capture_output=True)
    with ExitStack() as stack:
        no_router = stack.enter_context(socket.socket())
        no_router.bind(("127.0.0.1", 0))
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        flags = ["--dir", directory, "--port", no_router.getsockname()[1], "--fix-port", port]
        process = subprocess.Popen([*ARCA, "serve", "fix", *map(str, flags)])
        stack.callback(process.wait, PATIENCE)
        stack.callback(process.terminate)
        wait_for(lambda: _is_listening(port, process), "the gateway")
        yield port
