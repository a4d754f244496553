"""How much a long run gives up in order to end, which depends only on the work that it has taken.

Work is counted in solutions of the circuit, at some 20,000 a second, so no result depends on the computer.
"""

from cellward_fw.engine import states

from .history import History

EXACT_WORK = 5000  # until then no cycle is skipped
CLOSE_WORK = 32_000  # until then no skip is rough
_USUAL_STEPS = 5  # a scenario with more steps has more in proportion
_STEP_SHARE = 0.1  # of CLOSE_WORK, which each step has even after that
_PATIENCE = 10  # times CLOSE_WORK, while both gates are on and nothing chatters
_AFTER_TRIP_SHARE = 0.5  # of CLOSE_WORK, from the end of that wait
_BOTH_GATES = states.CHARGE | states.DISCHARGE
_MOST_LEEWAY = 10


class Budget:
    def __init__(self, is_rerun: bool = False) -> None:
        """A rerun is asked only for its verdict, and has little time, so it skips sooner."""
        self._exact_work = EXACT_WORK / 10 if is_rerun else EXACT_WORK
        self.is_rough = False  # the run has made a rough skip
        self._waited_work = 0  # when it was last waiting for a first trip

    def is_exact(self, history: History) -> bool:
        return history.loop.work < self._exact_work

    def leeway(self, history: History) -> float:
        """Give how many times the usual change of rate a close skip may bring."""
        return min(max((history.loop.work / self._exact_work) ** 2 / 2, 1), _MOST_LEEWAY)

    def is_overdue(self, history: History) -> bool:
        """Tell whether close skips have had all the work that they may."""
        work = history.loop.work
        allowed = CLOSE_WORK * max(len(history.loop.scenario.steps) / _USUAL_STEPS, 1)
        if not history.chatters and not self.is_rough:
            # The time of a first trip is what most runs are for, so it is worth waiting for.
            if history.loop.target.outputs & _BOTH_GATES == _BOTH_GATES and work < _PATIENCE * allowed:
                self._waited_work = work
            allowed = max(allowed, self._waited_work + _AFTER_TRIP_SHARE * CLOSE_WORK)
        return work > max(allowed, history.step.work + _STEP_SHARE * CLOSE_WORK)
