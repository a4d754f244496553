"""Finding and opening a board's serial port."""

import os
import secrets
import socket
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from ..errors import CellwardError

# Raspberry Pi, Espressif, MicroPython, and the USB bridges that ESP32 boards carry.
_VENDORS = (0x2E8A, 0x303A, 0xF055, 0x10C4, 0x1A86, 0x0403)
_PATIENCE_S = 8
_EMULATED_PATIENCE_S = 120


class SocketSerial:
    """This replaces pyserial's socket port, which reads a byte at a time and sleeps as it closes."""

    BUSY = "it is in use by another program"
    in_waiting = 1 << 16  # a read gives whatever has come

    def __init__(self, connection: socket.socket) -> None:
        self.timeout: float = _PATIENCE_S
        self._connection = connection

    def fileno(self) -> int:
        return self._connection.fileno()

    def write(self, data: bytes) -> None:
        self._connection.sendall(data)

    def read(self, most_bytes: int) -> bytes:
        self._connection.settimeout(self.timeout)
        try:
            data = self._connection.recv(most_bytes)
        except TimeoutError:
            return b""
        if not data:
            raise ConnectionError("the board has gone")
        return data

    def close(self) -> None:
        self._connection.close()


def find_port(given: str | None) -> str:
    """Returns the port given, else the only board or running `cellward emulate`.

    It never guesses between two.
    """
    if given:
        return given
    found = sorted(port.device for port in list_ports.comports() if port.vid in _VENDORS) + _emulators()
    if not found:
        raise CellwardError("no board found; plug one in, start `cellward emulate`, or give --port")
    if len(found) > 1:
        raise CellwardError(f"more than one board: {', '.join(found)}; choose with --port")
    return found[0]


def is_virtual(port: str) -> bool:
    """Says whether `cellward emulate --on host` serves it. The emulated Pico is on a pty."""
    return port.startswith("socket://") and port in _emulators()


def patience_s(port: str) -> int:
    """Returns how long a board may stay silent. An emulator, on a pty or a socket, is far slower."""
    emulated = "://" in port or os.path.realpath(port).startswith(("/dev/pts/", "/dev/ttys"))
    return _EMULATED_PATIENCE_S if emulated and not is_virtual(port) else _PATIENCE_S


@contextmanager
def open_serial(port: str) -> Iterator[Any]:
    """Opens the port for the line protocol. An error of the caller's own passes through untouched."""
    if is_virtual(port):
        address = urlsplit(port)
        try:
            connection = socket.create_connection((address.hostname, address.port or 0), _PATIENCE_S)
        except OSError:
            raise _cannot_open(port) from None
        with closing(SocketSerial(connection)) as serial:
            yield serial
    else:
        with _transport(port) as transport:
            yield transport.serial


@contextmanager
def connect(port: str) -> Iterator[Any]:
    """Yields mpremote's transport, for MicroPython's REPL."""
    if is_virtual(port):
        raise CellwardError(
            f"{port} is the real-time virtual board, which runs no MicroPython; "
            "`cellward use` changes its part, and `cellward emulate --on rp2040` starts one that does"
        )
    with _transport(port) as transport:
        try:
            yield transport
        except OSError as error:
            if error.filename:
                raise
            raise CellwardError(f"lost {port}: {error}") from None


@contextmanager
def _transport(port: str) -> Iterator[Any]:
    """mpremote knows how to open and close a port without resetting an ESP32."""
    try:
        transport = SerialTransport(port, timeout=patience_s(port))
    except (TransportError, ValueError):
        raise _cannot_open(port) from None
    try:
        yield transport
    finally:
        with suppress(OSError):
            transport.close()
        transport.serial.close()


def _cannot_open(port: str) -> CellwardError:
    """mpremote keeps the cause to itself, so work it out."""
    path = Path(port)
    if "://" in port:
        cause = "nothing is listening there"
    elif sys.platform == "win32":
        listed = any(found.device.upper() == port.upper() for found in list_ports.comports())
        cause = SocketSerial.BUSY if listed else "there is no such port; is the board plugged in?"
    elif not path.exists():
        cause = "there is no such port; is the board plugged in?"
    elif not path.is_char_device():
        cause = "it is no serial port"
    elif not os.access(path, os.R_OK | os.W_OK):
        cause = "you lack the permission; on Linux, join the group that owns it (dialout or uucp)"
    else:
        cause = SocketSerial.BUSY
    return CellwardError(f"cannot open {port}: {cause}")


def _notices() -> Path:
    return Path.home() / ".cache" / "cellward" / "emulators"


@contextmanager
def announce(port: str) -> Iterator[None]:
    """Let `find_port` see an emulator. The lock ends with the process, however that ends."""
    from filelock import FileLock

    _notices().mkdir(parents=True, exist_ok=True)
    notice = _notices() / f"{secrets.token_hex(8)}.port"
    try:
        with FileLock(notice.with_suffix(".lock")):
            notice.write_text(port, encoding="utf-8")
            yield
    finally:
        _withdraw(notice)


def _withdraw(notice: Path) -> None:
    for path in (notice, notice.with_suffix(".lock")):
        with suppress(OSError):
            path.unlink()


def _emulators() -> list[str]:
    ports = []
    for notice in sorted(_notices().glob("*.port")):
        from filelock import FileLock, Timeout  # slow to import, and seldom needed

        with suppress(OSError):
            try:
                with FileLock(notice.with_suffix(".lock"), timeout=0):
                    pass
                _withdraw(notice)  # its emulator was killed
            except Timeout:
                ports += notice.read_text(encoding="utf-8").split()
    return ports
