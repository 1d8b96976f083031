"""How large each field may get, and how its reactions end, judged from the case alone."""

from collections.abc import Mapping

import numpy as np

from catwave.cases import Case, Reaction, evaluate

# A product is measured by this part of what could be made of it, until there is more. An intermediate may stay there.
UNPROVEN = 1e-4


def least_scales(case: Case, given: Mapping[str, float], duration: float) -> dict[str, float]:
    """From the largest value that the case gives each species and `T`, a positive size for each."""
    reach = dict(given)
    for _ in case.reactions:
        before = dict(reach)
        for reaction in case.reactions.values():
            rate = rate_at(case, reaction, reach)
            changes = {name: np.sign(rate) * change for name, change in reaction.stoichiometry.items()}
            extent = min(
                [abs(rate) * duration, *(reach[name] / -change for name, change in changes.items() if change < 0)]
            )
            for name, change in changes.items():
                reach[name] = max(reach[name], change * extent if np.isfinite(extent) else 0)
        if all(given.values()) or reach == before:
            break
    largest = max((reach[name] for name in case.species), default=0) or 1.0
    scales = {name: max(given[name], UNPROVEN * reach[name]) or UNPROVEN**2 * largest for name in case.species}
    # A temperature that starts at zero is a dimensionless excess, which matters once it nears one.
    return scales | ({"T": given["T"] or 1e-2} if case.heat else {})


def rate_at(case: Case, reaction: Reaction, values: Mapping[str, float]) -> float:
    """The rate at these values of the species and `T`: zero where it would use up what is not there."""
    rate = float(evaluate(reaction.rate.tree, {**case.parameters, **values}))
    lacking = any(rate * change < 0 and values[name] <= 0 for name, change in reaction.stoichiometry.items())
    return 0.0 if lacking or not np.isfinite(rate) else rate


def is_abrupt(case: Case, scales: Mapping[str, float]) -> bool:
    """Whether some rate falls much more slowly than its reactant does."""
    for reaction in case.reactions.values():
        for name in (name for name, change in reaction.stoichiometry.items() if change < 0):
            scarce, plenty = (rate_at(case, reaction, {**scales, name: part * scales[name]}) for part in (1e-9, 1e-4))
            if scarce > 0 and scarce / 1e-9 > 3 * plenty / 1e-4:
                return True
    return False
