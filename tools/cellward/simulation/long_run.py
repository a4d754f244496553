"""A run that ends however long it is: by taking everything, then by close skips, and then by rough ones."""

from collections.abc import Iterator

from ..remarks import Doubt, Note, ignore
from ..targets import seconds
from .budget import Budget
from .close_skips import CloseSkips
from .history import MOST_ITEMS, History
from .rough_skips import RoughSkips
from .samples import RunItem


def to_the_end(history: History, budget: Budget | None, note: Note = ignore) -> Iterator[RunItem]:
    """With no budget, it skips no cycle."""
    end_us = history.loop.scenario.duration_us
    while history.loop.now_us < end_us and (not budget or budget.is_exact(history)):
        yield from history.turn(end_us)
    if not budget:
        return
    close, rough = CloseSkips(history, budget), RoughSkips(history)
    while history.loop.now_us < end_us:
        if history.number - history.forgot_at > MOST_ITEMS:
            history.forget()
        last = history.last
        yield from history.kept_turn(end_us)
        event, until_us = history.last, min(end_us, history.loop.next_step_us)
        if not event or event is last:
            continue
        if not budget.is_overdue(history):
            yield from close.skips(event, until_us)
        elif skipped := rough.skip(event, until_us):
            if not budget.is_rough:
                budget.is_rough = True
                history.loop.roughen()
                note(_rough_from(event.moment.time_us))
            yield skipped


def _rough_from(time_us: int) -> Doubt:
    return Doubt(
        f"from {seconds(time_us)} s the cycles are too many to take and too irregular to skip closely, so "
        "later counts and times are rough, and later states may be wrong; for exact ones, simulate a "
        "shorter run with --every-pulse"
    )
