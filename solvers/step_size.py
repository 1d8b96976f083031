"""The one rule that sizes steps: in time, along a tube, and along a branch.

E. Hairer, S. P. Nørsett and G. Wanner, Solving Ordinary Differential Equations I, 2nd ed., Springer (1993), section
II.4. The numbers are the defaults of PETSc's TSAdapt, which sizes the Rosenbrock steps by the same rule.
"""

import math

SAFETY = 0.9  # on the size that an estimate asks for, so that the next step is likely to pass
LEAST_FACTOR, MOST_FACTOR = 0.1, 10  # an estimate says little of steps that differ by more
AFTER_FAILURE = 0.25  # the factor on a step that gave no estimate


def step_factor(excess: float, order: float = 1) -> float:
    """The factor on a step whose error is `excess` times what is allowed, and goes with this power of its size."""
    if not math.isfinite(excess):
        return AFTER_FAILURE
    return min(max(SAFETY / float(excess) ** (1 / order), LEAST_FACTOR), MOST_FACTOR) if excess else MOST_FACTOR
