"""What the LU factors of a SciPy matrix tell: the sign of its determinant, an eigenvector, and its resolvent."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from catwave.meshes.basis import Array
from catwave.solvers.algebra.newton import FEW_ITERATIONS


def determinant_sign(matrix: Any) -> int:
    """+1, −1, or 0 if the matrix is singular."""
    try:
        factors = splu(_equilibrated(matrix)[0], permc_spec="NATURAL")
    except RuntimeError:
        return 0
    return (
        int(np.prod(np.sign(np.nan_to_num(factors.U.diagonal())))) * _parity(factors.perm_r) * _parity(factors.perm_c)
    )


def nearest_mode(jacobian: Any, mass: Any, shift: float) -> Array:
    """The vector of J v = λ M v for the λ nearest to the shift, by inverse iteration. All ranks get the same."""
    matrix, factors_of_rows = _equilibrated(jacobian - shift * mass)
    factors, vector = splu(matrix), np.random.default_rng(0).standard_normal(mass.shape[0])
    for _ in range(FEW_ITERATIONS):  # the shift is near its eigenvalue, and the vector only starts a search
        vector = factors.solve(factors_of_rows * (mass @ vector))
        vector /= np.abs(vector).max()
    return np.asarray(vector)


def resolvent_norm(jacobian: Any, mass: Any, shift: complex) -> float:
    """A lower bound on the largest factor by which (J − σM)⁻¹M lengthens a vector."""
    matrix, factors_of_rows = _equilibrated(jacobian - shift * mass)
    return float(np.abs(splu(matrix).solve(factors_of_rows * mass.sum(axis=1))).max())


def _equilibrated(matrix: Any) -> tuple[Any, Array]:
    """The matrix with rows of size one, so that pivots do not hang on units, and the factor on each row."""
    factors = 1 / (abs(matrix).sum(axis=1) + 1e-300)
    return (sparse.diags_array(factors) @ matrix).tocsc(), factors


def _parity(permutation: NDArray[np.int32]) -> int:
    """A cycle of n entries is n − 1 swaps."""
    count = len(permutation)
    cycles, _ = connected_components(sparse.csr_array((np.ones(count), permutation, np.arange(count + 1))))
    return -1 if (count - cycles) % 2 else 1
