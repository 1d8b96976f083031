"""Binds compiled forms to one padded DOLFINx mesh, and assembles them with as little Python as can be."""

from typing import Any

import numpy as np

from catwave.forms.balance import CELLS, FACETS, INTERFACE, LEFT_END, RIGHT_END
from catwave.forms.compiler import Kernel, kernels
from catwave.forms.law import Law
from catwave.meshes.basis import Array, element
from catwave.meshes.stack import dolfinx

_native = dolfinx.cpp.fem


class Assembler:
    """Write into `state`, `rate`, `materials`, and `constants`, `move` the vertices, then assemble a form by its name.

    `left_end` and `right_end` name the boundary terms that act there. With None, the ghost cell is a neighbour.
    """

    def __init__(self, law: Law, mesh: Any, left_end: int | None, right_end: int | None) -> None:
        self._kernels, self._mesh = kernels(law), mesh
        padded = mesh.topology.index_map(1).size_local
        mesh.topology.create_connectivity(0, 1)
        mesh.topology.create_connectivity(1, 0)
        mesh.topology.create_entity_permutations()
        self._vertex_order = np.r_[mesh.geometry.dofmaps[0][:, 0], mesh.geometry.dofmaps[0][-1, 1]]
        self._coordinates = mesh.geometry.x
        self._domains = _domains(padded - 2, left_end, right_end)
        self.constants = np.zeros(law.slots.size)
        self._constant = dolfinx.fem.Constant(mesh, self.constants)

        # One buffer holds all coefficients. Each function holds its own places in it, so packing a form's
        # coefficients once tells where to take them from ever after.
        self._space = dolfinx.fem.functionspace(mesh, element(law.degree, law.fields))
        spaces = {"state": self._space, "rate": self._space}
        if law.materials:
            spaces["materials"] = dolfinx.fem.functionspace(mesh, element(law.degree, law.materials))
        self._functions = {name: dolfinx.fem.Function(space) for name, space in spaces.items()}
        self._buffer = np.zeros(padded * (law.degree + 1) * (2 * law.fields + law.materials))
        size = padded * (law.degree + 1) * law.fields
        for k, function in enumerate(self._functions.values()):
            function.x.array[:] = k * size + np.arange(function.x.array.size)
        self.state, self.rate, self.materials = (
            part.reshape(padded, law.degree + 1, len(part) // (padded * (law.degree + 1)))
            for part in np.split(self._buffer, [size, 2 * size])
        )
        self._bound: dict[str, _BoundForm] = {}

    def move(self, vertices: Array) -> None:
        self._coordinates[self._vertex_order, 0] = vertices

    def add_vector(self, name: str, into: Array) -> None:
        if name in self._kernels:
            form = self._packed(name)
            _native.assemble_vector(into, form.native, self.constants, form.coefficients)

    def add_matrix(self, name: str, into: Any) -> None:
        if name in self._kernels:
            form = self._packed(name)
            _native.petsc.assemble_matrix(into, form.native, self.constants, form.coefficients, [])
            into.assemble()

    def scalar(self, name: str) -> float:
        form = self._packed(name)
        return float(_native.assemble_scalar(form.native, self.constants, form.coefficients))

    def _packed(self, name: str) -> "_BoundForm":
        form = self._bound.get(name) or self._bind(name, self._kernels[name])
        for places, packed in form.copies:
            self._buffer.take(places, None, packed, "clip")
        return form

    def _bind(self, name: str, kernel: Kernel) -> "_BoundForm":
        domains: dict[Any, list[tuple[int, Any]]] = {}
        for kind, number in sorted(kernel.domains):
            domains.setdefault(getattr(dolfinx.fem.IntegralType, kind), []).append(
                (number, self._domains[kind, number])
            )
        native = _native.Form_float64(
            [kernel.address],
            [self._space._cpp_object] * kernel.rank,
            [self._functions[coefficient]._cpp_object for coefficient in kernel.reads],
            [self._constant._cpp_object] * kernel.constants,
            domains,
            [],
            self._mesh._cpp_object,
        )
        self._bound[name] = _BoundForm(native, self._buffer)
        return self._bound[name]


class _BoundForm:
    def __init__(self, native: Any, buffer: Array) -> None:
        self.native = native
        self.coefficients = _native.pack_coefficients(native)
        self.copies = []
        for key, packed in self.coefficients.items():
            places = packed.astype(np.intp)
            if places.size and (np.diff(places.ravel()) == 1).all():
                self.coefficients[key] = buffer[places.flat[0] : places.flat[-1] + 1].reshape(places.shape)
            elif places.size:
                self.copies.append((places, packed))


def _domains(cells: int, left_end: int | None, right_end: int | None) -> dict[tuple[str, int], Any]:
    """Cells, (cell, side) of the ends, and (left cell, its right side, right cell, its left side) of the facets."""
    before = np.arange(bool(left_end), cells + (not right_end) if cells else 0)
    domains = {
        ("cell", CELLS): np.arange(1, cells + 1),
        ("interior_facet", FACETS): np.column_stack([before, np.ones_like(before), before + 1, np.zeros_like(before)]),
    }
    for end, facet in (LEFT_END, [1, 0]), (INTERFACE, [1, 0]), (RIGHT_END, [cells, 1]):
        domains["exterior_facet", end] = np.array(facet if cells and end in (left_end, right_end) else [])
    return {key: entities.ravel().astype(np.int32) for key, entities in domains.items()}
