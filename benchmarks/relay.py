"""The floor for a deployment: a router and a worker in plain pyzmq, with no book and no disk.

The router forwards frames unread. The worker decodes each line and encodes one short answer.
"""

import multiprocessing
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection

import orjson
import zmq

_LOOPBACK = "tcp://127.0.0.1"


def _route(ports: Connection) -> None:
    context = zmq.Context()
    front, back = context.socket(zmq.ROUTER), context.socket(zmq.DEALER)
    ports.send([socket.bind_to_random_port(_LOOPBACK) for socket in (front, back)])
    poller = zmq.Poller()
    poller.register(front, zmq.POLLIN)
    poller.register(back, zmq.POLLIN)
    while True:
        for source, _ in poller.poll():
            target = back if source is front else front
            target.send(source.recv(), zmq.SNDMORE)
            target.send(source.recv())


def _work(port: int) -> None:
    socket = zmq.Context().socket(zmq.DEALER)
    socket.connect(f"{_LOOPBACK}:{port}")
    while True:
        client, frame = socket.recv(), socket.recv()
        answers = [
            {"type": "synced"} if line["type"] == "sync" else {"type": "accepted", "id": line["id"]}
            for line in map(orjson.loads, frame.splitlines())
        ]
        socket.send(client, zmq.SNDMORE)
        socket.send(b"\n".join(map(orjson.dumps, answers)))


@contextmanager
def running_relay() -> Iterator[str]:
    """Gives the address for a DEALER."""
    spawning = multiprocessing.get_context("spawn")
    ours, theirs = spawning.Pipe()
    processes = [spawning.Process(target=_route, args=(theirs,), daemon=True)]
    processes[0].start()
    try:
        theirs.close()
        front, back = ours.recv()
        processes.append(spawning.Process(target=_work, args=(back,), daemon=True))
        processes[1].start()
        yield f"{_LOOPBACK}:{front}"
    finally:
        for process in processes:
            process.terminate()
            process.join()
