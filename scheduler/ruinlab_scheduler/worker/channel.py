"""Whole messages over the socket pair between a worker and its child."""

import selectors
import socket

_HEADER_BYTES = 8
# `select` fails on a descriptor above 1,023, except on Windows, which has no `poll`.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


def send(channel: socket.socket, message: bytes) -> None:
    channel.sendall(len(message).to_bytes(_HEADER_BYTES, "little"))
    channel.sendall(message)


def is_readable(channel: socket.socket, seconds: float) -> bool:
    """Waits so long for a message, or for the other side to go."""
    with _Selector() as selector:
        selector.register(channel, selectors.EVENT_READ)
        return bool(selector.select(seconds))


def receive(channel: socket.socket) -> bytearray | None:
    """The next message, or None if the other side has gone."""
    header = _exactly(channel, _HEADER_BYTES)
    return None if header is None else _exactly(channel, int.from_bytes(header, "little"))


def _exactly(channel: socket.socket, size: int) -> bytearray | None:
    buffer = bytearray(size)
    rest = memoryview(buffer)
    while rest:
        try:
            received = channel.recv_into(rest, 0, socket.MSG_WAITALL)
        except ConnectionError:
            return None
        if not received:
            return None
        rest = rest[received:]
    return buffer
