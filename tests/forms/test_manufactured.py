"""Manufactured solutions: each model converges at order degree + 1, in the maximum norm, so at the centre too."""

import numpy as np
import pytest

from catwave import models
from catwave.meshes.profile import Profile
from catwave.meshes.stack import MPI
from catwave.solvers.postprocess import Systems
from catwave.solvers.steady.equations import solve_on_mesh

DECAY = """
[reactions.decay]
{phase}
rate = "A**2"
stoichiometry = {{ A = -1 }}
heat = 0.5
"""
FORCING = """
[reactions.force_{name}]
{phase}
rate = "1"
{effect}
"""


class Wave:
    """mean + cos(k (x − x0)), with its derivatives."""

    def __init__(self, mean, k, x0=0.0):
        self.mean, self.k, self.x0 = mean, k, x0

    def __call__(self, x):
        return self.mean + np.cos(self.k * (x - self.x0))

    def slope(self, x):
        return -self.k * np.sin(self.k * (x - self.x0))

    def bend(self, x):
        return -(self.k**2) * np.cos(self.k * (x - self.x0))


def chemistry(*phases):
    """A second-order reaction, then one of rate 1 for each field, which `order` turns into its forcing."""
    labels = [f'phase = "{phase}"' if phase else "" for phase in phases]
    effects = {"A": "stoichiometry = { A = 1 }", "T": "stoichiometry = {}\nheat = 1"}
    return DECAY.format(phase=labels[-1]) + "".join(
        FORCING.format(name=f"{name}{k}", phase=label, effect=effect)
        for name, effect in effects.items()
        for k, label in enumerate(labels)
    )


def order(case, exact, forcings):
    class Forced(type(models.build(case, MPI.COMM_SELF))):
        def _add_reactions(self):
            kinetics = super()._add_reactions()
            self.coefficients |= {("fraction", j): forcing for j, forcing in enumerate(forcings, 1)}
            return kinetics

    def solution(x):
        return np.stack([field(x) for field in exact], axis=-1)

    model, errors = Forced(case, MPI.COMM_SELF), []
    for cells in 16, 32:
        guess = Profile.interpolate(np.linspace(0, 1, cells + 1), model.law.degree, lambda x: 1.1 * solution(x))
        x, values = solve_on_mesh(Systems(model), guess, model.mean_drive(), 1e-10).sample(7)
        errors.append(np.abs(values - solution(x)).max(axis=0))
    return np.log2(errors[0] / errors[1])


@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize(("exponent", "shape"), list(enumerate(["slab", "cylinder", "sphere"])))
def test_granule(case_of, exponent, shape, degree):
    a, t = Wave(2, 2.5), Wave(3, 2)
    text = f"""
model = "granule"
geometry = {{ shape = "{shape}", radius = 1 }}
species.A = {{ diffusivity = "1 + x**2", film = 3, feed = {a(1) + 2 * a.slope(1) / 3} }}
heat = {{ capacity = 1, conductivity = 2, feed = {t(1)} }}
numerics.degree = {degree}
"""

    def laplacian(field, x):
        return field.bend(x) + exponent * field.slope(x) / x

    forcings = [
        lambda x: a(x) ** 2 - (1 + x**2) * laplacian(a, x) - 2 * x * a.slope(x),
        lambda x: -(a(x) ** 2) / 2 - 2 * laplacian(t, x),
    ]
    # At the centre of a curved body, the error of linear elements goes with h² log(1 / h).
    expected = degree + 1 - (np.log2(np.log(32) / np.log(16)) if exponent and degree == 1 else 0)
    assert order(case_of(text + chemistry(None)), [a, t], forcings) == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_tube(case_of, degree):
    a, t = Wave(2, 2.5), Wave(3, 2, x0=1)
    text = f"""
model = "tube"
geometry.length = 1
flow.velocity = 2
species.A.feed = {a(0)}
numerics.degree = {degree}
[heat]
capacity = "3 + z"
conductivity = 4
wall_exchange = 5
wall_temperature = 1
feed = {t(0) - 4 * t.slope(0) / 6}
"""
    forcings = [
        lambda z: 2 * a.slope(z) + a(z) ** 2,
        lambda z: 2 * (3 + z) * t.slope(z) - 4 * t.bend(z) + 5 * (t(z) - 1) - a(z) ** 2 / 2,
    ]
    assert order(case_of(text + chemistry(None)), [a, t], forcings) == pytest.approx(degree + 1, abs=0.3)


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_bed(case_of, degree):
    fields = a_gas, a_solid, t_gas, t_solid = Wave(2, 2.5), Wave(2, 3, x0=0.3), Wave(3, 2), Wave(4, np.pi)
    text = f"""
model = "bed"
geometry = {{ length = 1, porosity = 0.4 }}
flow.velocity = 2
species.A = {{ film = 3, feed = {a_gas(0)} }}
heat = {{ gas_capacity = 3, solid_capacity = 9, conductivity = 2, film = 5, feed = {t_gas(0)} }}
numerics.degree = {degree}
"""
    forcings = [
        lambda z: 2 * a_gas.slope(z) - 3 * (a_solid(z) - a_gas(z)),
        lambda z: 0.6 * a_solid(z) ** 2 - 3 * (a_gas(z) - a_solid(z)),
        lambda z: 6 * t_gas.slope(z) - 5 * (t_solid(z) - t_gas(z)),
        lambda z: -2 * t_solid.bend(z) - 5 * (t_gas(z) - t_solid(z)) - 0.3 * a_solid(z) ** 2,
    ]
    assert order(case_of(text + chemistry("gas", "solid")), fields, forcings) == pytest.approx(degree + 1, abs=0.3)
