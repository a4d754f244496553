"""The `protector` fixture. Every pytest run loads this module, so it imports Cellward only when used."""

import os
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NamedTuple

import pytest

if TYPE_CHECKING:
    from .live.board import LiveBoard


class _InUse(NamedTuple):
    """This is a test's board, as it was when the test began."""

    board: "LiveBoard"
    where: str
    part: str
    first_event: int


_IN_USE = pytest.StashKey[_InUse]()
_KEYWORDS = ("parts", "corners", "overrides", "scenario", "virtual", "clock")


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("cellward", "Cellward's `protector` fixture")
    group.addoption(
        "--cellward-port",
        metavar="PORT",
        help="the serial port of a real board, or `auto` for the only one (default: a virtual board)",
    )
    group.addoption(
        "--cellward-part",
        metavar="PART",
        help="the part for tests that name none (default: the board's own; HM5452 on the virtual board)",
    )
    group.addoption(
        "--cellward-accept-unmet",
        action="store_true",
        help="use a part though `cellward check` finds a limit that the board does not meet",
    )


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "protector(*parts, corners=, overrides=, scenario=, virtual=False, clock='real'): run with the "
        "`protector` fixture as each part at each corner. With a scenario, virtual=True or clock='stepped', "
        "a real board skips the test.",
    )


def _marked(node: Any) -> dict[str, Any]:
    """Join the arguments of a test's markers. The test's own outrank its class's and its module's."""
    found: dict[str, Any] = {}
    for marker in reversed(list(node.iter_markers("protector"))):
        found |= marker.kwargs | ({"parts": marker.args} if marker.args else {})
    for key in found.keys() - set(_KEYWORDS):
        pytest.fail(f"the protector marker has no {key}; choose from {', '.join(_KEYWORDS)}", pytrace=False)
    if found.get("clock", "real") not in ("real", "stepped"):
        pytest.fail(
            f'the protector marker\'s clock is "real" or "stepped", not {found["clock"]!r}', pytrace=False
        )
    return found


def _listed(values: Any) -> list[Any]:
    if isinstance(values, str) or not hasattr(values, "__iter__"):
        return [values]
    return [each for value in values for each in _listed(value)]


def pytest_generate_tests(metafunc: pytest.Metafunc) -> None:
    if "protector" not in metafunc.fixturenames:
        return
    marked = _marked(metafunc.definition)
    parts, corners = _listed(marked.get("parts")), _listed(marked.get("corners"))
    cases = [(part, corner) for part in parts for corner in corners]
    if cases != [(None, None)]:
        ids = ["-".join(getattr(each, "stem", str(each)) for each in case if each) for case in cases]
        metafunc.parametrize("protector", cases, ids=ids, indirect=True)


@pytest.fixture
def protector(request: pytest.FixtureRequest) -> "Iterator[LiveBoard]":
    """Gives a Cellward board that is protecting: a virtual one, or the real one on --cellward-port."""
    from contextlib import ExitStack

    from .errors import CellwardError

    fault = None
    try:
        with ExitStack() as stack:
            board = _prepare(request, stack)
            yield board
    except CellwardError as error:  # of setting up or of tidying: a test's own never comes here
        fault = str(error)
    finally:
        if _IN_USE in request.node.stash:
            del request.node.stash[_IN_USE]
    if fault:
        pytest.fail(f"cellward: {fault}", pytrace=False)


def _prepare(request: pytest.FixtureRequest, stack: Any) -> "LiveBoard":
    """A virtual board is on loan as a real one is, so that a test finds the same on both."""
    from .live.board import connect

    option, marked = request.config.getoption, _marked(request.node)
    part, corner = getattr(request, "param", (None, None))
    part, overrides = part or option("--cellward-part"), _listed(marked.get("overrides", ()))
    clock, scenario = marked.get("clock", "real"), marked.get("scenario")
    board: LiveBoard
    if port := option("--cellward-port"):
        if marked.get("virtual") or scenario or clock == "stepped":
            pytest.skip("needs the virtual board's pack or clock")
        board = stack.enter_context(connect(None if port == "auto" else port))
        accept_unmet = option("--cellward-accept-unmet")
        stack.enter_context(board.lend(part, corner=corner, overrides=overrides, accept_unmet=accept_unmet))
        status = board.status()
        where, first_event = f"the {status.board} board at {board.port}", status.events
    else:
        from .virtual.board import virtual_board

        board = virtual_board(
            part, corner=corner or "typ", overrides=overrides, scenario=scenario, clock=clock
        )
        stack.enter_context(board)
        stack.enter_context(board.lend())
        status = board.status()
        where, first_event = "a virtual board", 0
    request.node.stash[_IN_USE] = _InUse(
        board, f"{where}, firmware {status.version}", status.part, first_event
    )
    return board


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item: pytest.Item) -> Generator[None, Any, None]:
    report = (yield).get_result()
    if in_use := item.stash.get(_IN_USE, None):
        if report.when == "call" and not report.skipped:
            report.cellward_board = [
                in_use.where,
                in_use.part,
            ]  # a report also comes back from an xdist worker
        if report.failed:
            report.sections.append(("Cellward's board", _story(in_use.board, in_use.first_event)))


def pytest_terminal_summary(terminalreporter: Any, config: pytest.Config) -> None:
    """Say which board the tests ran on, as a pass on the virtual board says nothing of a product."""
    parts_by_board: dict[str, Counter[str]] = {}
    for reports in terminalreporter.stats.values():
        for where, part in (each.cellward_board for each in reports if hasattr(each, "cellward_board")):
            parts_by_board.setdefault(where, Counter())[part] += 1
    for where, parts in parts_by_board.items():
        tests = "1 test" if parts.total() == 1 else f"{parts.total()} tests"
        terminalreporter.write_line(f"cellward: {tests} ran on {where}, as {', '.join(sorted(parts))}")
    if (
        parts_by_board
        and not config.getoption("--cellward-port")
        and (port := os.environ.get("CELLWARD_PORT"))
    ):
        terminalreporter.write_line(
            f"cellward: warning: CELLWARD_PORT is set, but no test ran on {port}; "
            f"to use that board, add --cellward-port {port}",
            yellow=True,
        )


def _story(board: "LiveBoard", first_event: int) -> str:
    from .errors import CellwardError

    try:
        status = board.status()
        gates = f"charge {'on' if status.charge else 'OFF'}, discharge {'on' if status.discharge else 'OFF'}"
        lines = [f"{status.part} is in {status.label}: {gates}"]
        with suppress(CellwardError):  # a board that could not start has no events
            for event in board.events():
                lines.append(f"{event}  (before this test)" if event.number < first_event else str(event))
        return "\n".join([*lines, *filter(None, [status.fault, status.sensor_fault])])
    except CellwardError as error:
        return f"its events cannot be read: {error}"
