"""The virtual board's serial port, and a socket on loopback that serves it to other programs."""

import re
import select
import socket
import threading
from contextlib import suppress

from ..live.ports import SocketSerial

_MOST_BYTES = 1 << 16
_SEND_S = 2
# Any web page can make a browser post to a port on loopback, and the board would obey the body's lines.
_FROM_A_BROWSER = re.compile(rb"[A-Z]+ \S+ HTTP/|\x16\x03")  # how HTTP and TLS begin


class Uart:
    """This is the board's end of a serial line. `far_end` is the host's."""

    def __init__(self) -> None:
        self._socket, self.far_end = socket.socketpair()
        self._socket.setblocking(False)
        self.received = bytearray()
        self._unsent = bytearray()

    @property
    def has_room(self) -> bool:
        return len(self._unsent) < _MOST_BYTES

    def readinto(self, buffer: bytearray) -> int:
        count = min(len(buffer), len(self.received))
        buffer[:count] = self.received[:count]
        del self.received[:count]
        return count

    def write(self, data: bytes, start: int, count: int) -> int:
        self._unsent += data[start : start + count]
        if self._unsent.endswith(b"\n"):
            self._send()
        return count

    def wait(self, timeout_s: float) -> None:
        """Wait until bytes come. Raises ConnectionError once the far end has closed."""
        self._send()
        if len(self.received) >= _MOST_BYTES:
            threading.Event().wait(timeout_s)
        elif select.select([self._socket], [], [], timeout_s)[0]:
            data = self._socket.recv(_MOST_BYTES)
            if not data:
                raise ConnectionError
            self.received += data

    def close(self) -> None:
        self._socket.close()

    def _send(self) -> None:
        if self._unsent:
            with suppress(BlockingIOError):
                del self._unsent[: self._socket.send(self._unsent)]


class Server:
    """It serves one program at a time, as on a serial port. Unlike a pty, it works on Windows."""

    def __init__(self, board_end: socket.socket) -> None:
        self._board = board_end
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._client: socket.socket | None = None
        self._first_line: bytes | None = None  # the client's, until it is whole and has been checked
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def step(self, timeout_s: float) -> None:
        """Move some bytes. Raises ConnectionError if the board has gone."""
        sockets = [self._board, self._listener] + ([self._client] if self._client else [])
        ready = select.select(sockets, [], [], timeout_s)[0]
        if self._board in ready:
            self._from_board()
        if self._client and self._client in ready:
            self._from_client(self._client)
        elif self._listener in ready:  # only now, as the last client may just have left
            self._accept()

    def close(self) -> None:
        self._hang_up()
        self._listener.close()

    def _from_board(self) -> None:
        data = self._board.recv(_MOST_BYTES)
        if not data:
            raise ConnectionError("the virtual board has stopped")
        try:
            if self._client:
                self._client.sendall(data)
        except OSError:
            self._hang_up()

    def _from_client(self, client: socket.socket) -> None:
        data = b""
        with suppress(OSError):
            data = client.recv(_MOST_BYTES)
        if not data:
            self._hang_up()
        elif self._first_line is None:
            self._board.sendall(data)
        else:
            self._first_line += data
            if _FROM_A_BROWSER.match(self._first_line):
                self._hang_up()
            elif b"\r" in data or b"\n" in data:
                self._board.sendall(self._first_line)
                self._first_line = None
            elif len(self._first_line) > _MOST_BYTES:
                self._hang_up()

    def _accept(self) -> None:
        with suppress(OSError):
            client, _ = self._listener.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if not self._client:
                client.settimeout(_SEND_S)
                self._client, self._first_line = client, b""
                return
            with client:
                client.settimeout(0.1)
                client.sendall(f"error {SocketSerial.BUSY}\r\n".encode())
                client.recv(_MOST_BYTES)  # closing on unread bytes would reset the connection

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
