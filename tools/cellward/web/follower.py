"""A thread that follows one board for every open page, and finds it again when it has been away."""

import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..errors import CellwardError
from ..live.board import LiveBoard
from ..live.link import Refused
from ..live.results import Event, Margins, Reading, Status, gates_in, trip_event
from ..live.stored_chip import chip_of
from ..parts import Chip

PERIOD_S = 1 / 15
WINDOW_S = 20
_MOST_POINTS = 600  # the window's polls, and as many events
_MOST_EVENTS = 64
_SLOW_S = 0.5  # between margins, between captures, and between tries to connect
_SILENT_S = 2


class Point(NamedTuple):
    """This is one point of the strip charts. With only its time, it is a gap."""

    at_s: float  # on this computer's monotonic clock
    cell1_mv: int | None = None
    cell2_mv: int | None = None
    sense_mv: int | None = None
    charge: bool | None = None
    discharge: bool | None = None


@dataclass(frozen=True)
class View:
    """A view is all that a page shows. It is replaced whole, so that a page never sees half a change."""

    status: Status | None = None
    heard_s: float = 0.0
    lost: str = ""  # why there is no board
    chip: Chip | None = None
    points: tuple[Point, ...] = ()
    events: tuple[Event, ...] = ()
    capture: tuple[Reading, ...] = ()
    trip: Event | None = None
    margins: Margins | None = None
    no_margins: str = ""  # why

    @property
    def trouble(self) -> str:
        """Say why this view is out of date, or nothing if it is not."""
        silent_s = time.monotonic() - self.heard_s
        if self.lost:
            return f"The board is gone: {self.lost}. Its gates are unknown. Waiting for it to come back."
        if not self.status:
            return "Waiting for the board."
        if silent_s > _SILENT_S:
            return f"The board has not answered for {silent_s:.0f} s. Its gates are unknown."
        if self.status.state == "stopped":
            return f"The board has stopped, and its gates are off: {self.status.fault or 'reset it'}."
        return ""


class Follower:
    def __init__(self, board: LiveBoard, reconnect: Callable[[], LiveBoard]) -> None:
        self.view = View()
        self.board: LiveBoard | None = board
        self._reconnect = reconnect
        self._points: deque[Point] = deque(maxlen=_MOST_POINTS)
        self._loan: ExitStack | None = None
        self._loan_lock = threading.RLock()
        self._trips = 0
        self._slow_due_s = 0.0
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._follow, name="cellward follower", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def close(self) -> None:
        self._ending.set()
        if self._thread.is_alive():
            self._thread.join(_SILENT_S)
        with suppress(CellwardError):  # a board that does not hear this ends the loan by itself
            self.give_back()
        if self.board:
            self.board.close()

    def present(self) -> LiveBoard:
        if not (board := self.board):
            raise CellwardError("the board is gone")
        return board

    def lend(self, chip: Chip, accept_unmet: bool) -> None:
        """The board runs as this chip until `give_back`, or until this program ends. Real faults stay."""
        board = self.present()
        with self._loan_lock, ExitStack() as new_loan:
            if not self._loan:
                if board.status().forced:
                    raise CellwardError("press Unforce first: a loan cannot begin while a state is forced")
                new_loan.enter_context(board.lend())
            board.become(chip, accept_unmet)
            self._loan = self._loan or new_loan.pop_all()

    def give_back(self) -> None:
        with self._loan_lock:
            loan, self._loan = self._loan, None
            if loan:
                loan.close()

    def poll(self) -> None:
        try:
            self.board = self.board or self._reconnect()
            self.view = self._refreshed(self.board, self.view)
            if self._loan and self.view.status and not self.view.status.loan:
                self._forget_an_ended_loan(self.board)
        except (CellwardError, LookupError, TypeError, ValueError) as error:
            if self.board:
                self.board.close()
                self.board = None
                with suppress(CellwardError):  # this only stops keeping the loan alive
                    self.give_back()
                self._points.append(Point(time.monotonic()))
            cause = str(error) if isinstance(error, CellwardError) else "its replies are not understood"
            self.view = replace(self.view, lost=cause, points=tuple(self._points))

    def _forget_an_ended_loan(self, board: LiveBoard) -> None:
        """A reset ends one. The status is read again, as a loan may have begun since the last."""
        with self._loan_lock:
            if not board.status().loan:
                self.give_back()

    def _follow(self) -> None:
        due_s = time.monotonic()
        while not self._ending.wait(max(0.0, due_s - time.monotonic())):
            self.poll()
            due_s = max(due_s + (PERIOD_S if self.board else _SLOW_S), time.monotonic())

    def _refreshed(self, board: LiveBoard, view: View) -> View:
        status, now_s = board.status(), time.monotonic()
        before = view.status
        if view.lost or not before or _restarted(before, status):
            view, self._trips, self._slow_due_s = View(), 0, 0.0
            with suppress(Refused):  # a board that could not start has no settings
                view = View(chip=chip_of(board.settings()))
        next_event = view.events[-1].number + 1 if view.events else 0
        if status.events > next_event:
            events = board.events(next_event)
            view = replace(view, events=(*view.events, *events)[-_MOST_EVENTS:])
            for event in events:  # so that a trip between two polls shows
                at_s = now_s - (status.time_us - event.time_us) / 1e6
                if self._points and self._points[-1].at_s <= at_s <= now_s:
                    readings = event.cell1_mv, event.cell2_mv, event.sense_mv
                    self._points.append(Point(at_s, *readings, *gates_in(event.state)))
        inputs = (
            (None,) * 3 if status.state == "stopped" else (status.cell1_mv, status.cell2_mv, status.sense_mv)
        )
        self._points.append(Point(now_s, *inputs, status.charge, status.discharge))
        while self._points[0].at_s < now_s - WINDOW_S:
            self._points.popleft()
        if view.chip and now_s >= self._slow_due_s:
            self._slow_due_s = now_s + _SLOW_S
            view = self._with_slow_parts(board, view, status)
        return replace(view, status=status, heard_s=time.monotonic(), points=tuple(self._points))

    def _with_slow_parts(self, board: LiveBoard, view: View, status: Status) -> View:
        if status.trips != self._trips:
            self._trips, capture = status.trips, tuple(board.capture())
            # A board that chatters may have tripped again since its events were read.
            trip = trip_event(capture, view.events) or trip_event(capture, board.events(status.events))
            view = replace(view, capture=capture, trip=trip)
        try:
            return replace(view, margins=board.margins(), no_margins="")
        except Refused as error:
            return replace(view, margins=None, no_margins=str(error))


def _restarted(before: Status, now: Status) -> bool:
    return (
        now.part != before.part
        or now.ticks < before.ticks
        or now.time_us < before.time_us
        or now.events < before.events
    )
