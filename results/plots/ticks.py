"""Numbers along axes: each complete in itself, and none in mathtext, whose parser is slow to start."""

from typing import Any

from matplotlib.axis import Axis
from matplotlib.ticker import LogFormatter, LogLocator, MaxNLocator, NullLocator, ScalarFormatter

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_CHARACTERS_ACROSS = 38


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def widest_label(axis: Axis) -> int:
    return max(map(len, axis.get_major_formatter().format_ticks(list(axis.get_majorticklocs()))), default=0)


def linear_ticks(axis: Axis) -> None:
    locator = MaxNLocator(6, steps=[1, 2, 5, 10], min_n_ticks=2)
    axis.set_major_locator(locator)
    axis.set_major_formatter(_Whole(useOffset=False))
    if axis.axes.xaxis is axis:
        locator.set_params(nbins=min(6, max(_CHARACTERS_ACROSS // (widest_label(axis) + 2), 2)))


def log_ticks(axis: Axis) -> None:
    axis.set_major_locator(_Decades())
    axis.set_major_formatter(_PlainPowers())
    axis.set_minor_locator(NullLocator())


class _Decades(LogLocator):
    """Powers of ten; and where few of those are in sight, round numbers between them."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        low, high = sorted((vmin, vmax))
        if high < 5 * low:
            return [tick for tick in MaxNLocator(4).tick_values(low, high) if tick > 0]
        return LogLocator(subs=(1, 2, 5) if high < 60 * low else (1,), numticks=7).tick_values(low, high)


class _PlainPowers(LogFormatter):
    """Decimals near 1, and powers of ten beyond."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if 1e-3 <= x < 1e5:
            return f"{x:g}"
        mantissa, exponent = f"{x:.3e}".split("e")
        return ("" if float(mantissa) == 1 else f"{float(mantissa):g}×") + power_of_ten(int(exponent))


class _Whole(ScalarFormatter):
    """The common exponent goes into every label: in the corner it is overlooked, or lies under the legend."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        label, exponent = super().__call__(x, pos), super().get_offset().removeprefix("1")
        return "0" if exponent and not label.strip("−0.") else label + exponent

    def get_offset(self) -> str:
        return ""
