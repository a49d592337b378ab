"""A client of the controller's operator socket."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, Final, Self

import orjson
import zmq

from arca.protocol.errors import ArcaError
from arca.protocol.transport.addresses import OPERATOR, is_same_directory, read_addresses
from arca.protocol.transport.deadline import Deadline
from arca.protocol.transport.keys import Key, key_path, read_key
from arca.protocol.transport.sockets import Options, connect
from arca.services.storage.lock import is_locked

Answer = dict[str, Any]

CONNECT_SECONDS: Final = 2.0


class Operator:
    """Asks the controller. Unless `patient`, it soon gives up where nothing listens."""

    def __init__(
        self, address: str, key: Key | None = None, timeout: float = 30.0, patient: bool = False
    ) -> None:
        self.on_progress: Callable[[int], None] = lambda ts: None  # of an advance, each second
        self._timeout = timeout
        self._connect_timeout = timeout if patient else min(timeout, CONNECT_SECONDS)
        self._place = f"at {address}"
        self._or_else = "" if key is None else ", or it does not admit this key"
        self._expected_exchange = ""
        self._last_ref = 0
        self._context: zmq.Context[zmq.Socket[bytes]] = zmq.Context()
        try:
            # Without IMMEDIATE a request would wait, and reach an exchange that starts later.
            options: Options = {zmq.IMMEDIATE: 1, zmq.RECONNECT_IVL: 2, zmq.RECONNECT_IVL_MAX: 8}
            self._socket = connect(self._context, zmq.DEALER, address, key, options=options)
        except BaseException:
            self._context.destroy()
            raise

    @classmethod
    def in_directory(
        cls, directory: Path, timeout: float = 30.0, key: Key | None = None, patient: bool = False
    ) -> Self:
        addresses = read_addresses(directory)
        if key is None and addresses.secured:
            key = read_key(key_path(directory, "operator"))
        # `arca up` holds the lock, and will soon start a dead controller again. But silence is
        # also all that a wrong key gets.
        patient = patient or (key is None and not addresses.secured and is_locked(directory))
        operator = cls(addresses.of(OPERATOR), key, timeout, patient)
        operator._place = f"in {directory}"
        operator._expected_exchange = addresses.exchange
        return operator

    def status(self) -> Answer:
        status = self._exchange([{"type": "status"}])[0]
        expected = self._expected_exchange
        if expected and not is_same_directory(expected, status["exchange"]):
            raise ArcaError(f"No exchange is running {self._place}: another one has its port.")
        self._expected_exchange = ""
        return status

    def ask(self, fields: Mapping[str, Any]) -> Answer:
        return self.ask_all([fields])[0]

    def ask_all(self, requests: Sequence[Mapping[str, Any]]) -> list[Answer]:
        """Waits for every answer, and then raises the first that is an error."""
        if self._expected_exchange:
            self.status()
        return self._exchange(requests) if requests else []

    def _exchange(self, requests: Sequence[Mapping[str, Any]]) -> list[Answer]:
        refs = [str(self._last_ref + place) for place in range(1, len(requests) + 1)]
        self._last_ref += len(requests)
        self._send([{**fields, "ref": ref} for fields, ref in zip(requests, refs, strict=True)])
        advances = {ref for place, ref in enumerate(refs) if requests[place].get("type") == "clock"}
        by_ref = self._receive(set(refs), advances)
        answers = [by_ref[ref] for ref in refs]
        for answer in answers:
            if answer["type"] == "error":
                raise ArcaError(answer["text"])
        return answers

    def _send(self, requests: list[dict[str, Any]]) -> None:
        try:
            frame = b"\n".join([orjson.dumps(fields) for fields in requests])
        except TypeError as error:
            raise ArcaError(f"This cannot be sent as JSON: {error}.") from None
        deadline = Deadline(self._connect_timeout)
        while self._wait_for(zmq.POLLOUT, deadline):
            try:
                self._socket.send(frame, zmq.DONTWAIT)
            except zmq.Again:
                continue
            return
        raise ArcaError(
            f"No exchange is running {self._place}{self._or_else}: start one with `arca up`."
        )

    def _receive(self, refs: set[str], advances: set[str]) -> dict[str, Answer]:
        """An advance may take as long as it needs, while the clock is seen to move."""
        answers: dict[str, Answer] = {}
        deadline, clock, may_ask = Deadline(self._timeout), 0, bool(advances)
        progress = f"progress-{self._last_ref}"  # an earlier advance's may be yet to come
        while len(answers) < len(refs):
            if not (seconds := deadline.next_wait()):
                raise ArcaError(
                    f"The exchange {self._place} gave no answer in {self._timeout:g} seconds: "
                    "a change may still take effect, and `arca-ctl status` shows what is down."
                )
            if not self._socket.poll(int(seconds * 1000) + 1):
                if may_ask:
                    self._send([{"type": "status", "ref": progress}])
                    may_ask = False  # until that is answered
                continue
            for line in self._socket.recv().splitlines():
                answer = orjson.loads(line)
                ref = answer.pop("ref", None)
                if ref in refs:
                    answers[ref] = answer
                elif ref == progress and not advances <= answers.keys():
                    # Only a new controller is idle before it has answered.
                    if not answer.get("busy", True):
                        raise ArcaError(
                            "The controller started again during the advance, which stopped short: "
                            f"it is {answer['time']}."
                        )
                    may_ask = True
                    if answer.get("ts", clock) > clock:
                        deadline.restart()
                        self.on_progress(clock := answer["ts"])
                elif ref is None and answer["type"] == "error":  # about the whole frame
                    raise ArcaError(answer["text"])
        return answers

    def _wait_for(self, event: int, deadline: Deadline) -> bool:
        while seconds := deadline.next_wait():
            if self._socket.poll(int(seconds * 1000) + 1, event):
                return True
        return False

    def close(self) -> None:
        self._socket.close()
        self._context.term()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
