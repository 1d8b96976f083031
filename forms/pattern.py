"""The banded sparsity of a law's Jacobian, on cells numbered from left to right with a ghost cell at each end."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catwave.forms.law import Law
from catwave.meshes.basis import Array
from catwave.meshes.stack import MPI, PETSc


class Stencil:
    """The entries in the rows of one cell. Columns count from the first unknown of the cell to its left."""

    def __init__(self, mask: NDArray[np.bool_]) -> None:
        self.block = len(mask)
        self.mask = mask
        self.rows, self.columns = np.nonzero(mask)

    def positions_in(self, wider: "Stencil") -> NDArray[np.intp]:
        return np.flatnonzero(self.mask[wider.mask])

    def dense(self, entries: Array) -> Array:
        """One cell's rows as [row, (left, own, right), column]."""
        rows = np.zeros(self.mask.shape)
        rows[self.mask] = entries
        return rows.reshape(self.block, 3, self.block)


class Stencils:
    def __init__(self, law: Law) -> None:
        nodes, fields = law.degree + 1, law.fields
        transport = np.zeros((nodes, fields, 3, nodes, fields), dtype=bool)
        for i in range(fields):
            field = transport[:, i, :, :, i]
            field[:, 1] = True
            # With nodes on the edges, a value crosses a facet through one unknown; only a slope involves them all.
            field[0, 0, -1] = ("flow", i) in law.keys or law.movable
            field[-1, 2, 0] = law.movable
            if ("diffusivity", i) in law.keys:
                field[0, 0, :] = field[:, 0, -1] = field[-1, 2, :] = field[:, 2, 0] = True
        source = np.zeros_like(transport)
        source[:, :, 1] = True
        self.transport = Stencil(transport.reshape(nodes * fields, -1))
        self.source = Stencil(source.reshape(nodes * fields, -1))
        self.whole = Stencil(self.transport.mask | self.source.mask)
        self.transport_in_whole = self.transport.positions_in(self.whole)
        self.source_in_whole = self.source.positions_in(self.whole)


@cache
def stencils(law: Law) -> Stencils:
    return Stencils(law)


class BandedMatrix:
    """A serial PETSc matrix whose values NumPy shares as `entries[cell, entry]`.

    The ghost cells' rows are those of the identity, and assembly leaves them alone.
    """

    def __init__(self, stencil: Stencil, cells: int, fields: int) -> None:
        self.stencil, self.cells = stencil, cells
        block, integer = stencil.block, PETSc.IntType
        ghost = np.arange(block, dtype=integer)
        columns = np.arange(cells, dtype=integer)[:, None] * integer(block) + stencil.columns.astype(integer)
        self.indices = np.concatenate([ghost, columns.ravel(), ghost + integer((cells + 1) * block)])
        lengths = np.concatenate([[0], np.ones(block), np.tile(stencil.mask.sum(axis=1), cells), np.ones(block)])
        self.offsets = np.cumsum(lengths).astype(integer)
        self.values = np.zeros(len(self.indices))
        self.values[:block] = self.values[-block:] = 1
        self.entries = self.values[block:-block].reshape(cells, len(stencil.rows))
        size = (cells + 2) * block
        arrays = (self.offsets, self.indices, self.values)
        self.mat: Any = PETSc.Mat().createAIJWithArrays((size, size), arrays, comm=MPI.COMM_SELF)
        self._fields = fields

    def accept_assembly(self) -> "BandedMatrix":
        nodes = np.arange(self.mat.size[0] // self._fields, dtype=PETSc.IntType)
        per_cell = self.stencil.block // self._fields
        rows = np.where((nodes < per_cell) | (nodes >= len(nodes) - per_cell), -1, nodes).astype(PETSc.IntType)
        self.mat.setBlockSize(self._fields)
        self.mat.setLGMap(*(PETSc.LGMap().create(side, self._fields, MPI.COMM_SELF) for side in (rows, nodes)))
        # Element matrices come dense. Their zeros are skipped, and any other entry outside the pattern is an error.
        self.mat.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        self.mat.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATION_ERR, True)
        return self
