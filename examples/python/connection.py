"""Just enough of NATS and msgpack for the examples to need only the standard library.

It does not reconnect or authenticate. A real program would use nats-py and msgpack instead.
"""

import collections
import io
import json
import socket
import struct
import urllib.parse
import uuid
from typing import Any, Deque, Dict, Tuple

Message = Dict[str, Any]

PLAIN_BYTES = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789_-"
SILENCE_SECONDS = 15


def escape(name: str) -> str:
    """Makes a name into one subject token: BRK.B becomes BRK=2EB."""
    return "".join(chr(byte) if byte in PLAIN_BYTES else f"={byte:02X}" for byte in name.encode())


class Connection:
    """Sends JSON, and reads JSON or msgpack."""

    def __init__(self, url: str) -> None:
        address = urllib.parse.urlsplit(url)
        link = socket.create_connection((address.hostname, address.port or 4222), SILENCE_SECONDS)
        link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or a second tick may wait 40 ms
        self._stream = link.makefile("rwb")
        self._held: Deque[Message] = collections.deque()
        self._inbox = f"_INBOX.{uuid.uuid4().hex}"
        self._write('CONNECT {"verbose":false}')
        self.subscribe(self._inbox)

    def subscribe(self, subject: str) -> None:
        self._write(f"SUB {subject} {uuid.uuid4().hex}")

    def publish(self, subject: str, message: Message, reply_to: str = "") -> None:
        body = json.dumps(message, allow_nan=False)
        self._write(f"PUB {subject} {reply_to} {len(body)}\r\n{body}")

    def request(self, subject: str, message: Message) -> Message:
        self.publish(subject, message, self._inbox)
        while True:
            source, received = self._read()
            if source != self._inbox:
                self._held.append(received)
            elif "error" in received:
                raise RuntimeError(received["error"])
            else:
                return received

    def receive(self) -> Message:
        """Returns the next message of any subscription."""
        return self._held.popleft() if self._held else self._read()[1]

    def _write(self, command: str) -> None:
        self._stream.write(command.encode() + b"\r\n")
        self._stream.flush()

    def _read(self) -> Tuple[str, Message]:
        while line := self._stream.readline().decode():
            words = line.split()
            if words[0] == "MSG":
                body = self._stream.read(int(words[-1]) + 2)[:-2]
                return words[1], json.loads(body) if body.startswith(b"{") else unpack(io.BytesIO(body))
            if words[0] == "PING":
                self._write("PONG")
            if words[0] == "-ERR":
                raise ConnectionError(line)
        raise ConnectionError("the server closed the connection")


# The msgpack codes that the service writes, with the layout of what follows each.
NUMBERS = {0xCB: ">d", 0xCE: ">I", 0xCF: ">Q"}
LENGTHS = {0xD9: (0xA0, ">B"), 0xDB: (0xA0, ">I"), 0xDC: (0x90, ">H"), 0xDD: (0x90, ">I"), 0xDE: (0x80, ">H")}
BINARIES = {0xC4: ">B", 0xC5: ">H", 0xC6: ">I"}
CONSTANTS = {0xC0: None, 0xC2: False, 0xC3: True}


def unpack(data: io.BytesIO) -> Any:
    def read(layout: str) -> Any:
        return struct.unpack(layout, data.read(struct.calcsize(layout)))[0]

    code = read("B")
    if code < 0x80:
        return code
    if code in CONSTANTS:
        return CONSTANTS[code]
    if code in BINARIES:
        return data.read(read(BINARIES[code]))
    if code in NUMBERS:
        return read(NUMBERS[code])
    if code in LENGTHS:
        family, length = LENGTHS[code][0], read(LENGTHS[code][1])
    elif code < 0xC0:
        family = min(code & 0xF0, 0xA0)
        length = code - family
    else:
        raise ValueError(f"msgpack code {code:#x} is beyond this example")
    if family == 0xA0:
        return data.read(length).decode()
    if family == 0x90:
        return [unpack(data) for _ in range(length)]
    return {unpack(data): unpack(data) for _ in range(length)}
