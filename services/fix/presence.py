"""The gateway's link to the controller, by which it appears in the exchange's `status`."""

import asyncio
import os
import time
from collections.abc import Callable
from contextlib import suppress

import zmq

from arca.protocol.transport.addresses import CONTROLLER_LINK
from arca.protocol.transport.links import CONTROLLER, FIX, Links, Outgoing
from arca.protocol.transport.messages import pack

_LOOK_SECONDS = 0.1


async def stay_present(
    socket: "zmq.Socket[bytes]", restarts: int, metrics: Callable[[], dict[str, int]]
) -> None:
    links = Links(FIX, time.time_ns(), pid=os.getpid(), restarts=restarts)
    controller = links.add(CONTROLLER, CONTROLLER_LINK, False)
    while True:
        now = time.monotonic_ns()
        with suppress(zmq.Again):
            while True:
                links.receive(CONTROLLER_LINK, b"", socket.recv(zmq.DONTWAIT), now)
        links.commit()
        controller.note = pack(links.health(True, metrics()))
        packets: list[Outgoing] = []
        links.speak(now, packets)
        for _, _, packet in packets:
            with suppress(zmq.Again):  # the link says it again
                socket.send(packet, zmq.DONTWAIT)
        await asyncio.sleep(_LOOK_SECONDS)
