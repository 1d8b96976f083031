"""The banded sparsity of a law's Jacobian, on cells numbered from left to right with a ghost cell at each end."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from catwave.forms.balance import OUTSIDE, SOURCE
from catwave.forms.law import Law
from catwave.meshes.basis import Array
from catwave.meshes.stack import MPI, PETSc

type Indices = NDArray[np.intp]

BATCH = 256  # cells that share one list of places. A list for all would be as large as the matrix.


class Stencil:
    """The entries in the rows of one cell, from a `mask[node, field, (left, own, right), node, field]`.

    Columns count from the first unknown of the cell to its left.
    """

    def __init__(self, mask: NDArray[np.bool_]) -> None:
        nodes, self.fields = mask.shape[:2]
        self.block = nodes * self.fields
        self.mask = mask.reshape(self.block, -1)
        self.rows, self.columns = np.nonzero(self.mask)
        self.positions = (np.cumsum(mask, dtype=np.int32) - 1).reshape(mask.shape)
        """The number of each entry that the mask has."""
        self.passing = nodes * int(mask[0, :, 0].any(axis=(1, 2)).sum())
        """The unknowns of the fields that pass between cells. Elimination couples all of those in a cell."""

    def dense(self, entries: Array) -> Array:
        """One cell's rows as [row, (left, own, right), column]."""
        rows = np.zeros(self.mask.shape)
        rows[self.mask] = entries
        return rows.reshape(self.block, 3, self.block)


@dataclass(frozen=True)
class Coupling:
    """How one slot of the templates makes equations depend on fields. Each such pair is a *member*."""

    slot: int
    equations: Indices
    fields: Indices
    derivatives: Indices
    """For each member, the number of the slot's derivative among `Law.dependencies`, or −1 if it is the field."""
    entries: Indices
    """For each entry of the members: where it is among one cell's entries of all strands,"""
    positions: Indices
    """where it goes in the whole stencil,"""
    members: Indices
    sides: Indices
    nodes: Indices
    """and its member, and the cell and the node of its column."""


class PointGroup(NamedTuple):
    """The pairs of a point function's Jacobian that belong to one part of the balance."""

    part: int
    chosen: slice
    equations: Indices
    fields: Indices
    positions: Indices


class Pattern:
    """The `whole` stencil of a law, and the `scalar` one of a strand.

    `node_pairs` are the rows and columns of a cell's mass matrix that have entries.
    """

    def __init__(self, law: Law) -> None:
        self._law, nodes = law, law.degree + 1
        self.scalar = Stencil(_reach(nodes, True)[:, None, :, :, None])
        slots = range(max(template.dependent for template in law.templates))
        members = [self._members(slot) for slot in slots]
        mask = np.zeros((nodes, law.fields, 3, nodes, law.fields), dtype=bool)
        self.node_pairs = a, b = np.nonzero(np.eye(nodes) if law.discretisation.lumped else np.ones((nodes, nodes)))
        mask[a, :, 1, b] = law.coupled
        for equation, field, _ in (member for each in members for member in each):
            mask[:, equation, :, :, field] |= self._reach(equation)
        self.whole = Stencil(mask)
        self.couplings = [self._coupling(slot, each) for slot, each in enumerate(members)]
        self.diagonal = self.positions(*[np.arange(law.fields)] * 2)
        """The entries of the mass matrix."""
        self._groups: list[PointGroup] | None = None

    def positions(self, equations: Indices, fields: Indices) -> Indices:
        """Where the mass matrices of some pairs of an equation and a field lie in the stencil: [node pair, pair]."""
        a, b = self.node_pairs
        return np.asarray(self.whole.positions[a[:, None], equations, 1, b[:, None], fields], dtype=np.intp)

    def point_groups(self, pairs: Sequence[tuple[int, int]]) -> list[PointGroup]:
        """The law's sources, and then its supplies. `pairs` are those of its `Problem.sources`."""
        if self._groups is None:
            count, self._groups = self._law.fields, []
            outputs, fields = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
            split = int(np.searchsorted(outputs, count))
            for part, chosen in (SOURCE, slice(0, split)), (OUTSIDE, slice(split, len(pairs))):
                if (equations := outputs[chosen] % count).size:
                    positions = self.positions(equations, fields[chosen])
                    self._groups.append(PointGroup(part, chosen, equations, fields[chosen], positions))
        return self._groups

    def _members(self, slot: int) -> list[tuple[int, int, int]]:
        """(equation, field, derivative), as in `Coupling`."""
        law, members = self._law, []
        for equation, strand in enumerate(law.strands):
            if slot < law.template_of(equation).dependent:
                table, number = strand.varying[slot]
                through = [(field, k) for k, (each, field) in enumerate(law.dependencies) if each == number]
                members += [(equation, *each) for each in ([(number, -1)] if table == "state" else through)]
        return members

    def _coupling(self, slot: int, members: list[tuple[int, int, int]]) -> Coupling:
        equations, fields, derivatives = np.array(members).T
        reaches = [self._reach(equation) for equation in equations]
        member, row, side, node = np.argwhere(reaches).T
        entries = equations[member] * len(self.scalar.rows) + self.scalar.positions[row, 0, side, node, 0]
        positions = self.whole.positions[row, equations[member], side, node, fields[member]]
        return Coupling(slot, equations, fields, derivatives, entries, positions.astype(np.intp), member, side, node)

    def _reach(self, equation: int) -> NDArray[np.bool_]:
        law, template = self._law, self._law.template_of(equation)
        is_local = law.discretisation.lumped and template.is_local and not law.movable
        return _reach(law.degree + 1, template.diffuses, is_local)


@cache
def _reach(nodes: int, diffuses: bool, is_local: bool = False) -> NDArray[np.bool_]:
    """The entries [node, (left, own, right), node] of one equation in one field."""
    reach = np.zeros((nodes, 3, nodes), dtype=bool)
    if is_local:
        reach[:, 1] = np.eye(nodes)
        return reach
    # With nodes on the edges, a value crosses a facet through one unknown; only a slope involves them all.
    reach[:, 1] = reach[0, 0, -1] = reach[-1, 2, 0] = True
    if diffuses:
        reach[0, 0, :] = reach[:, 0, -1] = reach[-1, 2, :] = reach[:, 2, 0] = True
    return reach


@lru_cache(maxsize=32)
def pattern_of(law: Law) -> Pattern:
    return Pattern(law)


class BandedMatrix:
    """A serial PETSc matrix whose values NumPy shares as `entries[cell, entry]`.

    The ghost cells' rows are those of the identity, and assembly leaves them alone.
    """

    def __init__(self, stencil: Stencil, cells: int) -> None:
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

    def places(self, positions: Indices) -> Indices:
        """Where `entries[:, positions]` lie among the entries of a batch of cells, for `add`."""
        return (np.arange(min(self.cells, BATCH))[:, None] * self.entries.shape[1] + positions.ravel()).ravel()

    def add(self, places: Indices, values: Array) -> None:
        """Like `entries[:, positions] += values`, which is several times slower."""
        for first in range(0, self.cells, BATCH):
            terms = values[first : first + BATCH].ravel()
            np.add.at(self.entries[first:].reshape(-1), places[: terms.size], terms)

    def accept_assembly(self) -> "BandedMatrix":
        """Lets DOLFINx add to a scalar matrix."""
        unknowns, block = np.arange(self.mat.size[0], dtype=PETSc.IntType), self.stencil.block
        rows = np.where((unknowns < block) | (unknowns >= len(unknowns) - block), -1, unknowns).astype(PETSc.IntType)
        self.mat.setLGMap(*(PETSc.LGMap().create(side, 1, MPI.COMM_SELF) for side in (rows, unknowns)))
        # Element matrices come dense. What lies outside the pattern is zero, or else not a number as all the rest is.
        self.mat.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        self.mat.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATIONS, False)
        return self
