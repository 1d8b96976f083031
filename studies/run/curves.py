"""Tells where the curves of a history need more rows, from the cubics through the rows that they have."""

from collections.abc import Sequence

import numpy as np

from catwave.meshes.basis import Array

VISIBLE = 1e-3  # of a curve's range: about a pixel of its plot

# The values of these were chosen by trial.
MOST_PIECES = 4  # that a gap is cut into at once; the new rows then give a better estimate
PEAK_GAIN = 0.01  # a peak gets a row of its own if that raises it by this part of the curve's noise

_STENCIL = 4  # rows, which make a cubic


class Curves:
    """The range of each curve so far, and its latest rows. It starts from `values[row, curve]`, which may be NaN."""

    def __init__(self, times: Array, values: Array) -> None:
        self.times, self.values = times, values
        self.low, self.high = np.fmin.reduce(values), np.fmax.reduce(values)

    def forget(self, jump: float) -> None:
        """Keeps only the rows that the next ones will be compared with: the last few after the time of a `jump`."""
        first = max(len(self.times) + 1 - _STENCIL, int(self.times.searchsorted(jump, side="right")))
        self.times, self.values = self.times[first:], self.values[first:]

    def add(self, times: Sequence[float], values: Array) -> None:
        self.times, self.values = np.concatenate([self.times, times]), np.concatenate([self.values, values])
        if len(self.times) > 1 and times[-1] < self.times[-1 - len(times)]:
            order = self.times.argsort()
            self.times, self.values = self.times[order], self.values[order]
        self.low, self.high = np.fmin(self.low, np.fmin.reduce(values)), np.fmax(self.high, np.fmax.reduce(values))

    def missing(self, since: float, finest: float, noise: Array, drawn: int, records: Array) -> list[float]:
        """The times after `since` at which rows are wanted.

        The first `drawn` curves want them until straight lines follow them, but no closer than `finest` and no better
        than their `noise`. Any curve wants one where it peaks near or above its record.
        """
        times, first = self.times, int(self.times.searchsorted(since))
        # The first steps after a jump are too short to be seen, and may be lost in the round-off of the time.
        if len(times) < 3 or not (times[1:] > times[:-1]).all():
            return []
        rises, sags, twists = (each[first:] for each in _cubics(times, self.values))
        visible = np.maximum(VISIBLE * (self.high - self.low), noise)
        strays = np.fmax.reduce(((np.abs(sags) + np.abs(twists)) / visible)[:, :drawn], axis=1, initial=0)
        # A parabola has its top inside the gap if it rises by less than four times its height above the chord.
        peaking = (np.abs(rises) < 4 * sags) & (self.values[first:-1] + 4 * sags > records - visible)
        ends, wanted = times[first:].tolist(), set[float]()
        for k, stray in enumerate(strays.tolist()):
            width = ends[k + 1] - ends[k]
            if (pieces := min(int(min(stray**0.5 + 1, MOST_PIECES)), int(width / finest))) > 1:
                wanted |= {ends[k] + width * j / pieces for j in range(1, pieces)}
                peaking[k] = False
        for k, curve in zip(*peaking.nonzero(), strict=True):
            rise, sag = rises[k, curve], sags[k, curve]
            if (4 * sag - abs(rise)) ** 2 / (16 * sag) > PEAK_GAIN * noise[curve]:
                wanted.add(float(ends[k] + (ends[k + 1] - ends[k]) * (1 / 2 + rise / (8 * sag))))
        return sorted(wanted - set(ends))


def _cubics(times: Array, values: Array) -> tuple[Array, Array, Array]:
    """The shape of the cubic through the nearest rows, by [gap, curve].

    That is its rise over the gap, its height above the chord at the middle, and the most that its odd part adds.
    """
    t = ((times - times[0]) / (times[-1] - times[0]))[:, None]  # lest the differences overflow
    gaps, rises = t[1:] - t[:-1], values[1:] - values[:-1]
    slopes = rises / gaps
    second = (slopes[1:] - slopes[:-1]) / (t[2:] - t[:-2])
    third = (second[1:] - second[:-1]) / (t[3:] - t[:-3]) if len(second) > 1 else 0 * second
    k = [min(max(gap - 1, 0), len(third) - 1) for gap in range(len(gaps))]
    third, lever = third[k], 1.5 * (t[1:] + t[:-1]) - (t[2:] + t[1:-1] + t[:-2])[k]
    return rises, (second[k] + third * lever) * (gaps**2 / -4), third * (gaps**3 / 432**0.5)
