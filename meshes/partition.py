"""How a run of cells is shared among MPI ranks, and the DOLFINx mesh of one rank's share."""

import gc
from functools import cache
from typing import Any
from weakref import WeakSet

import basix.ufl
import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.stack import MPI, dolfinx

EXTRA_CELLS = 3  # of a strand: a ghost cell at each end, and an unused one that parts it from the next

# Every DOLFINx mesh with its spaces takes six or so of MPI's few thousand communicators, until it is freed.
MANY_MESHES = 100
_alive: WeakSet[Any] = WeakSet()


def _tracked(mesh: Any) -> Any:
    """Counts the mesh, and frees the unused ones if there are many. Python's collector does not know their cost."""
    _alive.add(mesh)
    if len(_alive) > MANY_MESHES:
        gc.collect()
    return mesh


@cache
def coordinate_element() -> Any:
    return basix.ufl.element("Lagrange", "interval", 1, shape=(1,))


def strand_mesh(strands: int, cells: int) -> Any:
    """A serial DOLFINx mesh with several copies of `cells` cells in a row, all numbered from left to right."""
    vertices = np.arange(strands * (cells + EXTRA_CELLS) + 1)
    connections = np.column_stack([vertices[:-1], vertices[1:]])
    mesh = dolfinx.mesh.create_mesh(MPI.COMM_SELF, connections, coordinate_element(), vertices[:, None] * 1.0)
    if not np.array_equal(mesh.topology.original_cell_index, vertices[:-1]):
        raise RuntimeError("this version of DOLFINx renumbers the cells of an interval; catwave needs DOLFINx 0.11")
    return _tracked(mesh)


def strand_submesh(parent: Any, strands: int, first: int, last: int) -> Any:
    """Cells `first` to `last` of each strand of a mesh, with their neighbours as its extra cells."""
    numbers = np.arange(parent.topology.index_map(1).size_local, dtype=np.int32).reshape(strands, -1)
    return _tracked(dolfinx.mesh.create_submesh(parent, 1, numbers[:, first : last + EXTRA_CELLS].ravel())[0])


class Partition:
    """Equal runs of neighbouring cells, one for each rank. With fewer cells than ranks, the last ranks have none."""

    def __init__(self, comm: Any, cells: int) -> None:
        self.comm, self.cells = comm, cells
        self.rank: int = comm.rank
        self.parallel: bool = comm.size > 1
        self.counts = cells // comm.size + (np.arange(comm.size) < cells % comm.size)
        self.first = int(self.counts[: self.rank].sum())
        self.count = int(self.counts[self.rank])
        self.last = self.first + self.count
        self.owned = slice(self.first, self.last)
        self.has_left_neighbour = self.count > 0 and self.first > 0
        self.has_right_neighbour = self.last < cells

    def gather(self, local: Array) -> Array:
        """The array over all cells, on every rank, from each rank's array over its own."""
        if not self.parallel:
            return local.copy()
        whole = np.empty((self.cells, *local.shape[1:]))
        self.comm.Allgatherv(np.ascontiguousarray(local), (whole, self.counts * whole[0].size))
        return whole

    def sum(self, local: Array) -> Array:
        """The sum over the ranks, on every rank."""
        if not self.parallel:
            return local.copy()
        total = np.empty(local.shape)
        self.comm.Allreduce(np.ascontiguousarray(local), total)
        return total

    def fill_ghosts(self, padded: Array) -> None:
        """Copies into the first and last row of `padded` the neighbouring ranks' nearest cells."""
        ends = np.empty((len(self.counts), 2, *padded.shape[1:]))
        self.comm.Allgather(padded[[1, -2]], ends)
        if self.has_left_neighbour:
            padded[0] = ends[self.rank - 1, 1]
        if self.has_right_neighbour:
            padded[-1] = ends[self.rank + 1, 0]
