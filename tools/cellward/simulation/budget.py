"""How much a long run gives up in order to end, which depends only on the work that it has taken.

Work is counted in solutions of the circuit, at some 20,000 a second, so no result depends on the computer.
"""

from .history import History

EXACT_WORK = 10_000  # until then no cycle is skipped
CLOSE_WORK = 45_000  # until then no skip is rough
_USUAL_STEPS = 5  # a scenario with more steps has more in proportion
_STEP_SHARE = 0.1  # of CLOSE_WORK, which each step has even after that
_PULSES_PATIENCE = 10  # times as much, while nothing chatters and a first trip may be yet to come
_MOST_LEEWAY = 10


class Budget:
    def __init__(self, is_rerun: bool = False) -> None:
        """A rerun is asked only for its verdict, and has little time, so it skips sooner."""
        self._exact_work = EXACT_WORK / 10 if is_rerun else EXACT_WORK
        self.is_rough = False  # the run has made a rough skip

    def is_exact(self, history: History) -> bool:
        return history.loop.work < self._exact_work

    def leeway(self, history: History) -> float:
        """Give how many times the usual change of rate a close skip may bring."""
        return min(max((history.loop.work / self._exact_work) ** 2 / 2, 1), _MOST_LEEWAY)

    def is_overdue(self, history: History) -> bool:
        """Tell whether close skips have had all the work that they may."""
        allowed = CLOSE_WORK * max(len(history.loop.scenario.steps) / _USUAL_STEPS, 1)
        if not history.chatters and not self.is_rough:
            allowed *= _PULSES_PATIENCE
        return history.loop.work > max(allowed, history.step.work + _STEP_SHARE * CLOSE_WORK)
