"""Runs tests on a copy of the firmware, in forks of this process, which never imports the firmware."""

import gc
import importlib
import math
import multiprocessing
import os
import resource
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from unittest import mock

import coverage
import hypothesis
import pytest
from hypothesis.internal.conjecture import providers

HANGS = "hangs"
_LIBRARIES = ("numpy", "rich.console", "rich.table", "typer", "serial", "hypothesis.strategies")
_OPTIONS = ["-x", "-m", "not slow", "--assert=plain", "--tb=no", "--capture=no"]
_OPTIONS += [f"-pno:{name}" for name in ("cacheprovider", "unraisableexception", "faulthandler")]
_OPTIONS += ["-o", "addopts=--import-mode=importlib"]  # without the plugins, their markers are unknown
_PASSED = (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)
_MOST_BYTES = 3 << 30
_SILENCE_S = 300

Send = Callable[[Any], None]


@dataclass
class Survey:
    """A survey records what one file's tests do on the firmware as it is."""

    file: str
    cpu_s: dict[str, float]  # by test
    reached: dict[str, dict[int, list[str]]]  # the tests, by module and line
    unseen: list[str]  # the tests that start a process, where coverage cannot follow


@dataclass
class Batch:
    file: str
    tests: list[str]
    hang_s: float  # the CPU time after which it is taken to be in an endless loop


def prepare(package: Path) -> None:
    """Put the copy first on every path, and load once what each fork would load."""
    sys.path.insert(0, str(package.parent))
    os.environ.update(PYTHONPATH=str(package.parent), PYTEST_DISABLE_PLUGIN_AUTOLOAD="1", OMP_NUM_THREADS="1")
    for name in _LIBRARIES:
        importlib.import_module(name)
    # One failing example is enough, and finding the smallest takes long.
    phases = [hypothesis.Phase.explicit, hypothesis.Phase.generate]
    hypothesis.settings.register_profile("mutants", phases=phases, report_multiple_bugs=False)
    hypothesis.settings.load_profile("mutants")
    # Hypothesis draws on the numbers in the source. A change must meet the examples that passed without it.
    mock.patch.object(providers, "_get_local_constants", lambda: providers._local_constants).start()
    gc.freeze()


def survey(file: str, package: Path) -> Survey:
    def work(send: Send) -> None:
        surveyor = _Surveyor(file, package)
        with surveyor.coverage.collect():
            status = pytest.main([file, *_OPTIONS], [surveyor])
        if status in _PASSED:
            send(surveyor.result())
        else:
            send(surveyor.failure)

    found, *_ = _in_a_fork(work)
    if not isinstance(found, Survey):
        raise SystemExit(f"{file} fails on the firmware as it is, so mend that first:\n{found}")
    return found


def first_to_notice(batches: list[Batch]) -> tuple[str, str] | None:
    """Returns the file that first fails, and its test. Load must not fake a catch.

    So a test has to fail twice, and only CPU time makes an endless loop.
    """

    def work(send: Send) -> None:
        for batch in batches:
            send((batch.file, HANGS))  # the verdict, should the limit end this process
            failed = _first_failure(batch, batch.tests)
            if failed and _first_failure(batch, [failed]):
                send((batch.file, failed))
                return
        send(None)

    *sent, exit_code = _in_a_fork(work)
    verdict: tuple[str, str] | None = sent[-1] if sent else None
    if verdict and verdict[1] == HANGS and exit_code != -signal.SIGXCPU:
        return None
    return verdict


def _first_failure(batch: Batch, tests: list[str]) -> str | None:
    limit_s = math.ceil(time.process_time() + batch.hang_s)
    resource.setrlimit(resource.RLIMIT_CPU, (limit_s, resource.getrlimit(resource.RLIMIT_CPU)[1]))
    chooser = _Chooser(tests)
    if pytest.main([batch.file, *_OPTIONS], [chooser]) in _PASSED or chooser.timed_out:
        return None
    return chooser.failed or "its imports"


def _in_a_fork(work: Callable[[Send], None]) -> Iterator[Any]:
    """Yields what `work` sends, and then the fork's exit code."""
    receiver, sender = multiprocessing.Pipe(duplex=False)

    def main() -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        os.setsid()  # so that whatever a test starts can be ended with it
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        work(sender.send)

    fork = multiprocessing.get_context("fork").Process(target=main)
    fork.start()
    sender.close()
    try:
        with receiver, suppress(EOFError):
            while receiver.poll(_SILENCE_S):
                yield receiver.recv()
    finally:
        assert fork.pid
        with suppress(ProcessLookupError):
            os.killpg(fork.pid, signal.SIGKILL)
        fork.join()
    yield fork.exitcode


class _Surveyor:
    """This pytest plugin notes what each test costs and reaches."""

    def __init__(self, file: str, package: Path) -> None:
        self.coverage = coverage.Coverage(data_file=None, config_file=False, include=[f"{package}/*"])
        self._package = package
        self._found = Survey(file, {}, {}, [])
        self.failure = ""

    def pytest_exception_interact(self, report: pytest.TestReport) -> None:
        self.failure = f"{report.nodeid}\n{report.longreprtext}"

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item) -> Any:
        self.coverage.switch_context(item.name)
        before = os.times()
        result = yield
        after = os.times()
        self._found.cpu_s[item.name] = sum(after[:4]) - sum(before[:4])
        if after.children_user > before.children_user:
            self._found.unseen.append(item.name)
        return result

    def result(self) -> Survey:
        data = self.coverage.get_data()
        for path in data.measured_files():
            lines = {line: list(filter(None, tests)) for line, tests in data.contexts_by_lineno(path).items()}
            self._found.reached[Path(path).relative_to(self._package).as_posix()] = lines
        return self._found


class _Chooser:
    """This pytest plugin runs only these tests, in this order."""

    def __init__(self, tests: list[str]) -> None:
        self._tests = tests
        self.failed = ""
        self.timed_out = False

    @pytest.hookimpl(trylast=True)
    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        by_name = {item.name: item for item in items}
        items[:] = [by_name[name] for name in self._tests if name in by_name]

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> None:
        if call.excinfo and not call.excinfo.errisinstance(pytest.skip.Exception):
            self.failed = item.name
            self.timed_out = "Timeout" in call.excinfo.typename
