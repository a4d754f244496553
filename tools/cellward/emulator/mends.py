"""Every place where rp2040py 0.3.6 is changed, for truth or for speed."""

from collections.abc import Callable
from typing import Any

from rp2040py.external.cyw43 import Cyw43439
from rp2040py.peripherals.adc import RPADC
from rp2040py.peripherals.dma import RPDMA


def mend(mcu: Any) -> None:
    mcu.adc.__class__ = _Adc
    mcu.dma.__class__ = _Dma
    for pio in mcu.pio:
        for machine in pio.machines:
            machine.tx_fifo, machine.rx_fifo = _Fifo(), _Fifo()


class OfflineRadio(Cyw43439):
    """This replaces the Pico W's radio. The original passes its traffic to this computer's network."""

    def attach(self, rp2040: Any) -> None:
        super().attach(rp2040)
        self.bus.nat_bridge = None


class _Adc(RPADC):
    # The original masks the next round-robin channel with 12, where it means 7.
    # A test notices when that is no longer so.
    @property
    def _active_channel(self) -> int:
        return self.cs >> 12 & 7

    @_active_channel.setter
    def _active_channel(self, channel: int) -> None:
        self.cs = self.cs & ~(7 << 12) | channel << 12

    def start_adc_read(self) -> None:
        # The emulated PIO all but stops while the CPU sleeps; silicon's does not. WFE may end
        # early on any Cortex-M, so keep the CPU awake for as long as samples flow.
        core: Any = self.rp2040.core
        core.event_registered = True
        core.waiting = False
        self.busy = True
        self.on_adc_read(self.cs >> 12 & 7)


class _Dma(RPDMA):
    def set_dreq(self, dreq_channel: int) -> None:
        """This has the same effect as the original, sooner."""
        if not self.dreq.get(dreq_channel):
            self.dreq[dreq_channel] = True
            for channel in self.channels:
                if channel._treq_value == dreq_channel and channel.active:
                    channel.schedule_transfer()


class _Fifo:
    """This PIO FIFO keeps its levels as plain attributes, since each push or pull reads sixteen of them."""

    __slots__ = ("_items", "empty", "full", "item_count")

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self._items: list[int] = []
        self.item_count, self.empty, self.full = 0, True, False

    def push(self, value: int) -> None:
        if not self.full:
            self._items.append(value & 0xFFFFFFFF)
            self.item_count += 1
            self.empty, self.full = False, self.item_count == 4

    def pull(self) -> int:
        if self.empty:
            return 0
        self.item_count -= 1
        self.empty, self.full = not self.item_count, False
        return self._items.pop(0)


class UsbHost:
    """This is the computer's end of the serial port.

    The original sends an empty packet whenever it has no data, and these swamp the main loop.
    A real host sends nothing.
    """

    def __init__(self, cdc: Any) -> None:
        self.received = bytearray()
        self._to_send = bytearray()
        self._room = 0  # in the buffer that the board has offered
        self._reading = True
        self._unacknowledged = False
        self._cdc = cdc
        self._original_done = cdc.usb._indicate_buffer_ready
        self._original_offer = cdc.usb.on_endpoint_read
        self.on_reset: list[Callable[[], None]] = [cdc.usb.on_reset]
        cdc.usb.on_endpoint_read = self._on_offer
        cdc.usb.on_reset = self._on_reset
        cdc.usb._indicate_buffer_ready = self._on_done
        cdc.on_serial_data = self.received.extend

    @property
    def backlog(self) -> int:
        return len(self._to_send)

    def send(self, data: bytes) -> None:
        self._to_send += data
        if self._room and self._to_send:
            packet = self._to_send[: self._room]
            del self._to_send[: self._room]
            self._room = 0
            self._cdc.usb.endpoint_read_done(self._cdc._out_endpoint, packet)

    def set_reading(self, reading: bool) -> None:
        """A host that does not read never acknowledges the board's packet."""
        self._reading = reading
        if reading and self._unacknowledged:
            self._unacknowledged = False
            self._original_done(self._cdc._in_endpoint, False)

    def _on_done(self, endpoint: int, to_board: bool) -> None:
        if self._reading or to_board or endpoint != self._cdc._in_endpoint:
            self._original_done(endpoint, to_board)
        else:
            self._unacknowledged = True

    def _on_offer(self, endpoint: int, size: int) -> None:
        if endpoint == self._cdc._out_endpoint:
            self._room = size
            self.send(b"")
        else:
            self._original_offer(endpoint, size)

    def _on_reset(self) -> None:
        self._room = 0
        for listener in self.on_reset:
            listener()
