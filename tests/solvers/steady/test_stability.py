import numpy as np
import pytest

from catwave.cases import load
from catwave.meshes.profile import Profile
from catwave.solvers.steady.pencil import Pencil
from catwave.solvers.steady.stability import Eigenproblem
from catwave.solvers.system import TRACE
from catwave.studies.setup import Setup
from catwave.studies.steady.study import steady

BRUSSELATOR = """
model = "granule"
parameters = { k = 1, b = 2, C = 1 }
geometry = { shape = "slab", radius = 1 }
species.X = { capacity = "C", diffusivity = 1, feed = 1 }
species.Y = { capacity = "C", diffusivity = 1, feed = "b" }
reactions.supply = { rate = "k * (1 - X)", stoichiometry = { X = 1 } }
reactions.cycle = { rate = "k * X * (X * Y - b)", stoichiometry = { X = 1, Y = -1 } }
"""


@pytest.mark.parametrize("k", [10, 1e3, 1e5])
@pytest.mark.parametrize("growth", [-0.5, 0.5])
def test_a_pair_far_from_the_origin(tmp_path, k, growth):
    """The state is uniform, so its modes are cosines, and each has the eigenvalues of the kinetics less a decay."""
    (tmp_path / "case.toml").write_text(BRUSSELATOR)
    b = 2 + 2 * (growth + np.pi**2 / 4) / k
    setup = Setup(load(tmp_path / "case.toml", {"k": k, "b": b, "C": 0.25}))
    model = setup.model
    uniform = Profile.interpolate(np.linspace(0, 1, 21), model.law.degree, model.initial)
    eigenproblem = Eigenproblem(Pencil(setup.systems, uniform, model.forcing.steady, np.full(2, TRACE)))
    spectrum = eigenproblem.spectrum()
    assert spectrum.unstable == (2 if growth > 0 else 0)
    leading = eigenproblem.leading(spectrum)
    assert leading.real == pytest.approx(growth / 0.25, rel=1e-4)
    assert leading.imag == pytest.approx(k * np.sqrt(1 - (b / 2 - 1) ** 2) / 0.25, rel=1e-7)


@pytest.mark.parametrize(("P", "known"), [(2, True), (1000, False)])
def test_an_eigenvalue_that_the_mesh_makes_is_not_reported(P, known):
    """The true one lies left of −P / 4. In a fast flow, no mesh that suits the state resolves its mode."""
    (state,) = steady(load("autocatalytic", {"P": P})).states
    assert state.stable
    assert (state.eigenvalue is not None) == known
