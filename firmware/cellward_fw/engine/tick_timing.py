"""How late each port's tick acts, apart from the hardware so that the host can use it."""

SAMPLE_US = 8  # on the RP2040: four ADC channels in turn, 2 us each


class TickTiming:
    """This port takes one reading a tick. `window_us` is the span that it averages.

    `work_us` runs from reading to output.
    """

    def __init__(self, period_us: int, window_us: int, work_us: int) -> None:
        self.period_us = period_us
        self.window_us = window_us
        self.work_us = work_us
        # A step is seen within one period, and believed one period later.
        self._soonest_us = period_us + work_us
        self._latest_us = 2 * period_us + window_us + work_us
        # Taken off every delay. The half period is the wait from a timer's end to the next tick.
        self.lag_us = (self._soonest_us + self._latest_us + period_us) // 2

    def delay_range_us(self, delay_us: int, release: bool = False) -> "tuple[int, int]":
        """Gives the earliest and latest that a rule with this delay acts, from the ADC pin to the GPIO."""
        timer_us = max(0, delay_us - self.lag_us)
        return timer_us + self._soonest_us, timer_us + self._latest_us + (self.period_us if timer_us else 0)

    def shortest_break_us(self, response_us: int) -> int:
        """Gives the shortest break in a condition that is sure to restart its delay."""
        return 2 * self.period_us + self.work_us


class SampledTiming(TickTiming):
    """This port's comparators see every sample, so that a timer starts at the input's own edge."""

    # With fewer, the ADC's noise restarts a long delay until a cell is well past its level.
    _FEWEST_SAMPLES = 7

    def samples(self, response_us: int) -> int:
        """Gives the samples that take a comparator's counter from one end to the other."""
        return max(self._FEWEST_SAMPLES, (response_us + SAMPLE_US - 1) // SAMPLE_US)

    def timer_us(self, delay_us: int, release: bool) -> int:
        """A trip is never early, or a pulse just short of its delay would cause one.

        A release, and a delay too short to bear a period's lateness, are on time on average.
        """
        if not release and delay_us >= 8 * self.period_us:
            return delay_us
        return max(0, delay_us - self.period_us // 2 - self._after_us(release))

    def delay_range_us(self, delay_us: int, release: bool = False) -> "tuple[int, int]":
        believed_us = max(self.timer_us(delay_us, release), self._FEWEST_SAMPLES * SAMPLE_US)
        acts_us = believed_us + self._after_us(release)
        return acts_us - self.work_us // 4, acts_us + self.period_us + self.work_us // 4

    def shortest_break_us(self, response_us: int) -> int:
        return self.samples(response_us) * SAMPLE_US

    def _after_us(self, release: bool) -> int:
        """A gate turns on a tick later, when no other rule is seen to forbid it."""
        return self.work_us + (self.period_us if release else 0)


RP2 = SampledTiming(period_us=248, window_us=128, work_us=110)
# The work is six readings of 37 us, and the rest of the longest tick. docs/performance.md has the method.
ESP32 = TickTiming(period_us=900, window_us=0, work_us=570)
