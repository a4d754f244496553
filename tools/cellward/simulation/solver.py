"""The root of a rising function whose slope ranges from nanosiemens to kilosiemens, with corners."""

from collections.abc import Callable

_PROBE_V = 1e-6
_LEAST_PROBE_V = 1e-11
_FINEST_PROBE_V = 1e-13
_RANGE_V = 200.0  # beyond every source that a scenario may hold
_SCAN_RATIO = 0.98


def root_v(
    rising: Callable[[float], float],
    guess_v: float,
    low: float = -_RANGE_V,
    high: float = _RANGE_V,
    corner_v: float = _RANGE_V,
    straight: float = 0.01,
) -> float:
    """Use Newton's method inside a bracket. Only a change of sign ends it: a small step may be a corner.

    A load has a corner at 0 V, and a charger at `corner_v`. While next to nothing flows, the root lies within
    nanovolts of one, and a probe that reached across it would give a current that is far out.
    The function is taken for a straight line where it changes by less than `straight`.
    """
    at, last_step, widest = guess_v, high - low, _PROBE_V
    while True:
        here = rising(at)
        probe = min(widest, abs(at) * 1e-3 + _LEAST_PROBE_V, abs(at - corner_v) / 2 + _LEAST_PROBE_V)
        probe = -probe if here > 0 else probe
        there = rising(at + probe)
        if (there > 0) != (here > 0):
            if abs(here - there) < straight or widest < _FINEST_PROBE_V:
                return at + probe * here / (here - there)
            # Behind an empty holder's megohms, a microvolt can take in all of a FET's curve.
            low, high = sorted((at, at + probe))
            at, last_step, widest = at + probe * here / (here - there), probe, abs(probe) / 100
            continue
        if here > 0:
            high = at + probe
        else:
            low = at + probe
        if high <= low:
            return at
        step = probe * here / (here - there) if here != there else last_step
        if not low <= at + step <= high or abs(step) > abs(last_step) / 2:
            step = (low + high) / 2 - at
        at, last_step = at + step, step


def highest_root_v(function: Callable[[float], float], top_v: float, rising_below_v: float) -> float:
    """The function may also fall, but has no root above `top_v`."""
    high = top_v + _PROBE_V
    while high > rising_below_v:
        low = high * _SCAN_RATIO
        if function(low) <= 0:
            return root_v(function, low, low, high)
        high = low
    return root_v(function, 0.0, high=rising_below_v)
