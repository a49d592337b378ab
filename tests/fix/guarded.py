"""A gateway by itself, with settings of its own and no exchange behind it."""

import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager

from support.deployment import ARCA, PATIENCE, wait_for


def _is_listening(port, process):
    assert process.poll() is None, "the gateway has stopped"
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def lone_gateway(directory, config, keys=False, stop_with=signal.SIGTERM):
    """Yields its port, and checks its exit. The router's port is held, and never listens."""
    (directory / "arca.toml").write_text(config + ("\n[network]\nsecure = true" if keys else ""))
    if keys:
        subprocess.run([*ARCA, "keys", "init", "--dir", directory], check=True, capture_output=True)
    with ExitStack() as stack:
        no_router = stack.enter_context(socket.socket())
        no_router.bind(("127.0.0.1", 0))
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        flags = ["--dir", directory, "--port", no_router.getsockname()[1], "--fix-port", port]
        process = subprocess.Popen(
            [*ARCA, "serve", "fix", *map(str, flags)],
            preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),  # even under nohup
        )
        stack.callback(process.wait, PATIENCE)
        stack.callback(process.send_signal, stop_with)
        wait_for(lambda: _is_listening(port, process), "the gateway")
        yield port
    assert process.returncode == 0
