"""Sharpens the cut-off of a non-Lipschitz rate, for steady states, points on a branch and waves alike.

A rate of order below one fades out linearly below a cut-off, which is a fraction of its reactant's scale. Newton's
method moves the edge of a dead core by about one quadrature point an iteration. So the edge is first placed with a soft
cut-off, which is then lowered in steps: natural-parameter continuation in its logarithm.
"""

from collections.abc import Callable

# All were chosen by trial.
SOFTEST = 1e-2  # Newton's method reaches this from a guess that has no dead core
FIRST_RATIO = 0.1  # of one cut-off to the one before, and the least
LAST_RATIO = 0.98  # shorter steps would take too long
GROWTH = 1.2  # of the step in the logarithm after a success. A failure halves it.


def sharpen[State](
    state: State,
    cutoff: float,
    goal: float,
    solve: Callable[[State, float], State | None],
    sharp_enough: Callable[[State], bool] = lambda _: False,
) -> tuple[State, float]:
    """The solution at the lowest cut-off that could be reached on the way to `goal`, and that cut-off.

    `state` is the solution at `cutoff`. `solve` takes a solution and a lower cut-off to the solution there, or to None.
    """
    ratio = FIRST_RATIO
    while cutoff > goal and ratio < LAST_RATIO and not sharp_enough(state):
        lower = goal if cutoff * ratio**GROWTH < goal else cutoff * ratio  # leaves no sliver
        sharper = solve(state, lower)
        if sharper is None:
            ratio **= 0.5
        else:
            state, cutoff, ratio = sharper, lower, max(ratio**GROWTH, FIRST_RATIO)
    return state, cutoff
