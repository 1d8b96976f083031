"""One pass of Arnoldi's method on (J − σM)⁻¹M, which finds the eigenvalues of J v = λ M v that lie around σ.

W. E. Arnoldi, Q. Appl. Math. 9, 17 (1951).
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from catwave.meshes.basis import Array
from catwave.meshes.runtime import start_slepc
from catwave.meshes.stack import MPI, PETSc
from catwave.solvers.round_off import ROUND_OFF

type Eigenvalues = NDArray[np.complex128]

KRYLOV = 48  # vectors in a pass with a real shift. A complex vector holds two real ones, so it takes half as many.
_NEVER = 1e-300  # a tolerance or a pivot that is never reached, where zero would select the default


def ritz_values(jacobian: Any, mass: Any, shift: complex) -> tuple[Eigenvalues, Array]:
    """Estimates of eigenvalues of two SciPy matrices, and their relative residuals. All ranks get the same."""
    start = np.random.default_rng(0).standard_normal(mass.shape[0])
    inverses, errors = (_complex if shift.imag else _real)(jacobian, mass, shift, start)
    finite = np.abs(inverses) > ROUND_OFF * np.abs(inverses).max()
    return shift + 1 / inverses[finite], errors[finite]


def _real(jacobian: Any, mass: Any, shift: complex, start: Array) -> tuple[Eigenvalues, Array]:
    """The eigenvalues of the shifted and inverted operator, and their residuals, by SLEPc."""
    slepc = start_slepc()
    eps = slepc.EPS().create(MPI.COMM_SELF)
    eps.setOperators(_petsc(jacobian), _petsc(mass))
    eps.setProblemType(slepc.EPS.ProblemType.GNHEP)
    eps.setDimensions(1, min(KRYLOV, len(start)))
    eps.setTolerances(_NEVER, 1)
    eps.setTrackAll(True)
    eps.setTarget(shift.real)
    eps.setWhichEigenpairs(slepc.EPS.Which.TARGET_MAGNITUDE)
    eps.setPurify(False)
    transform = eps.getST()
    transform.setType("sinvert")
    pc = transform.getKSP().getPC()
    pc.setType("lu")
    pc.setFactorOrdering("natural")
    pc.setFactorPivot(zeropivot=_NEVER)
    eps.setInitialSpace(PETSc.Vec().createWithArray(start, comm=MPI.COMM_SELF))
    # SLEPc returns converged values only in the order of their distance. Its monitor sees them all.
    seen: list[Any] = []
    eps.setMonitor(lambda _eps, _pass, _converged, values, errors: seen.append((values, errors)))
    eps.solve()
    eps.destroy()
    return np.array(seen[-1][0], complex), np.array(seen[-1][1])


def _petsc(matrix: Any) -> Any:
    pattern = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType)
    return PETSc.Mat().createAIJ(matrix.shape, csr=(*pattern, matrix.data), comm=MPI.COMM_SELF)


def _complex(jacobian: Any, mass: Any, shift: complex, start: Array) -> tuple[Eigenvalues, Array]:
    """The same for a complex shift, which a real build of SLEPc does not take."""
    from scipy.sparse.linalg import splu

    factors, size = splu((jacobian - shift * mass).tocsc()), min(KRYLOV // 2, len(start) - 1)
    basis, hessenberg = np.zeros((size + 1, len(start)), complex), np.zeros((size + 1, size), complex)
    basis[0] = start / np.linalg.norm(start)
    for k in range(size):
        vector = factors.solve(mass @ basis[k])
        for _ in range(2):  # once does not keep the basis orthogonal
            overlaps = basis[: k + 1].conj() @ vector
            hessenberg[: k + 1, k] += overlaps
            vector -= overlaps @ basis[: k + 1]
        hessenberg[k + 1, k] = np.linalg.norm(vector)
        basis[k + 1] = vector / hessenberg[k + 1, k]
    values, vectors = np.linalg.eig(hessenberg[:-1])
    return values.astype(complex), np.abs(hessenberg[-1, -1] * vectors[-1] / values)
