"""How large each field may get, and how its reactions end, judged from the case alone."""

from collections.abc import Mapping

import numpy as np

from catwave.cases import Case, Reaction, evaluate

# A product is measured by this part of what could be made of it, until there is more. An intermediate may stay there.
UNPROVEN = 1e-4

_LOG_STEP = np.log(10) / 4
_FRACTIONS = np.exp(_LOG_STEP * np.arange(-120, 1))


def least_scales(case: Case, given: Mapping[str, float], duration: float) -> dict[str, float]:
    """From the largest value that the case gives each species and `T`, a positive size for each."""
    reach = dict(given)
    known: set[str] = set()
    # Generation by generation. Each species is judged once, or a cycle of reactions would multiply it without end.
    while made := {name: amount for name, amount in _yields(case, reach, duration).items() if name not in known}:
        reach |= {name: max(reach[name], amount) for name, amount in made.items()}
        known |= set(made)
        if all(given.values()):
            break
    largest = max((reach[name] for name in case.species), default=0) or 1.0
    scales = {name: max(given[name], UNPROVEN * reach[name]) or UNPROVEN**2 * largest for name in case.species}
    # A temperature that starts at zero is a dimensionless excess, which matters once it nears one.
    return scales | ({"T": given["T"] or 1e-2} if case.heat else {})


def _yields(case: Case, values: Mapping[str, float], duration: float) -> dict[str, float]:
    """The most of each species that one reaction could make from these values, where that is anything."""
    yields: dict[str, float] = {}
    for reaction in case.reactions.values():
        rate = rate_at(case, reaction, values)
        changes = {name: np.sign(rate) * change for name, change in reaction.stoichiometry.items()}
        extent = min(
            [abs(rate) * duration, *(values[name] / -change for name, change in changes.items() if change < 0)]
        )
        yields |= {
            name: max(yields.get(name, 0), change * extent) for name, change in changes.items() if change * extent > 0
        }
    return yields


def rate_at(case: Case, reaction: Reaction, values: Mapping[str, float]) -> float:
    """The rate at these values of the species and `T`: zero where it would use up what is not there."""
    rate = float(evaluate(reaction.rate.tree, {**case.parameters, **values}))
    lacking = any(rate * change < 0 and values[name] <= 0 for name, change in reaction.stoichiometry.items())
    return 0.0 if lacking or not np.isfinite(rate) else rate


class Depletion:
    """How fast the reactions use a species up as it runs out, with everything else at its scale."""

    def __init__(self, case: Case, name: str, scales: Mapping[str, float]) -> None:
        values = {**case.parameters, **scales, name: _FRACTIONS * scales[name]}
        self._rates = np.zeros(len(_FRACTIONS))
        for reaction in case.reactions.values():
            if change := reaction.stoichiometry.get(name, 0):
                used = -change * evaluate(reaction.rate.tree, values)
                self._rates += np.where(np.isfinite(used) & (used > 0), used, 0)
        scarce, plenty = np.interp([1e-9, 1e-4], _FRACTIONS, self._rates / _FRACTIONS)
        self.has_non_lipschitz = bool(scarce > 3 * plenty)

    def cut_off_error(self, fraction: float) -> float:
        """The relative error of the flux into a dead zone, if the rate falls linearly below this part of the scale.

        That flux goes with the square root of the rate's integral over the concentration.
        """
        amounts = self._rates * _FRACTIONS
        integrals = np.append(0, np.cumsum(np.sqrt(amounts[1:] * amounts[:-1]))) * _LOG_STEP
        lost = np.interp(np.log(fraction), np.log(_FRACTIONS), integrals - amounts / 2)
        return float(abs(lost) / (2 * integrals[-1])) if self.has_non_lipschitz and integrals[-1] else 0.0
