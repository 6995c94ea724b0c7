"""Whole messages between a worker and its child."""

import selectors
import socket
from typing import Protocol

_HEADER_BYTES = 8


class Channel(Protocol):
    """As multiprocessing's connections. Once the other side has gone, `GONE` is raised."""

    def send_bytes(self, message: bytes, /) -> None: ...

    def recv_bytes(self) -> bytes | bytearray: ...

    def poll(self, seconds: float, /) -> bool:
        """Waits so long for a message, or for the other side to go."""

    def fileno(self) -> int: ...

    def close(self) -> None: ...


GONE = (EOFError, OSError)


class SocketChannel(socket.socket):
    """Reads a message in one system call. multiprocessing waits for the GIL after each part."""

    def send_bytes(self, message: bytes) -> None:
        self.sendall(len(message).to_bytes(_HEADER_BYTES, "little"))
        self.sendall(message)

    def recv_bytes(self) -> bytearray:
        return self._exactly(int.from_bytes(self._exactly(_HEADER_BYTES), "little"))

    def poll(self, seconds: float) -> bool:
        with selectors.PollSelector() as selector:  # `select` fails on a descriptor above 1,023
            selector.register(self, selectors.EVENT_READ)
            return bool(selector.select(seconds))

    def _exactly(self, size: int) -> bytearray:
        buffer = bytearray(size)
        rest = memoryview(buffer)
        while rest:
            if not (received := self.recv_into(rest, 0, socket.MSG_WAITALL)):
                raise EOFError
            rest = rest[received:]
        return buffer
