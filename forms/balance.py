"""Adds the terms of a law up to the parts of its weak form:

storage(∂u/∂t) = interior(u) + outside(u, t) + source(u)

`interior` only moves things about, `outside` is all that enters or leaves, and `source` acts within a cell.
"""

from collections.abc import Iterable, Iterator
from typing import Any

import ufl

from catwave.forms import terms
from catwave.forms.law import Key, Law, Variable
from catwave.forms.terms import Expr
from catwave.meshes.basis import element
from catwave.meshes.partition import coordinate_element

CELLS, FACETS = 1, 1
LEFT_END, RIGHT_END, INTERFACE = 1, 2, 3  # the last is the left end of a piece of the mesh

type Form = Any


class Balance:
    def __init__(self, law: Law) -> None:
        self.law = law
        mesh = ufl.Mesh(coordinate_element())
        space = ufl.FunctionSpace(mesh, element(law.degree, law.fields))
        self.state, self.rate = ufl.Coefficient(space), ufl.Coefficient(space)
        self.materials = ufl.Coefficient(ufl.FunctionSpace(mesh, element(law.degree, max(law.materials, 1))))
        self.constants = ufl.Constant(mesh, (law.slots.size,))
        self.lead = ufl.variable(self.constants[law.slots.lead])
        self.v = ufl.TestFunction(space)

        self.velocity: Expr = self.materials[law.materials - 1] if law.movable else 0
        elapsed = self.constants[law.slots.elapsed] + self.lead
        self.stretch = 1 + elapsed * self.materials[law.materials - 1].dx(0) if law.movable else 1
        self.u = [self.state[i] / self.stretch for i in range(law.fields)]
        self.width = ufl.CellVolume(mesh) * self.stretch
        self.penalty = terms.penalty_factor(law.degree, law.exponent) / self.width

        self.weight = ufl.SpatialCoordinate(mesh)[0] ** law.exponent
        exact = (3 if law.varying else 2) * law.degree + law.exponent
        self.dx = ufl.Measure("dx", mesh, CELLS, metadata={"quadrature_degree": exact})
        self.dS = ufl.Measure("dS", mesh, FACETS, metadata={"quadrature_degree": 1})
        self.ds = ufl.Measure("ds", mesh, metadata={"quadrature_degree": 1})

    def value(self, key: Key) -> Expr:
        if key in self.law.varying:
            return self.materials[self.law.varying.index(key)]
        return self.constants[self.law.slots.uniform.start + self.law.uniform.index(key)]

    def storage(self) -> Form:
        stored = (terms.storage(self.value(("capacity", i)), self.rate[i], self.v[i]) for i in range(self.law.fields))
        return self._integral(stored, self.dx)

    def interior(self) -> Form:
        cells, facets = [], []
        for i, flow in self._flows():
            cells.append(terms.convection(flow, self.u[i], self.v[i]))
            facets.append(terms.upwind_flux(flow, self.u[i], self.v[i]))
        for (i,) in self.law.indices("diffusivity"):
            diffusivity, u, v = self.value(("diffusivity", i)), self.u[i], self.v[i]
            slope, test_slope = self._slopes(i)
            cells.append(terms.diffusion(diffusivity, slope, v))
            if self.law.degree:
                facets.append(terms.interior_penalty(diffusivity, u, slope, v, test_slope, self.penalty))
            else:
                facets.append(terms.two_point_flux(diffusivity, u, v, self.width))
        within = self._integral(cells if self.law.degree else [], self.dx) + self._integral(facets, self.dS)
        return within + self._entering(INTERFACE)

    def outside(self) -> Form:
        law, slots, u, v = self.law, self.law.slots, self.u, self.v
        surroundings = self._driven(slots.surroundings, slots.surroundings_slope)
        leaving = [-flow * u[i] * v[i] for i, flow in self._flows()]
        leaving += [self._film(i, surroundings[i]) for (i,) in law.indices("film")]
        for (i,) in law.indices("fixed"):
            slope, test_slope = self._slopes(i)
            penalty = self.penalty if law.degree else 1 / self.width
            excess = u[i] - surroundings[i]
            leaving.append(
                terms.fixed_surface(self.value(("diffusivity", i)), excess, slope, v[i], test_slope, penalty)
            )
        walls = [
            self.stretch * terms.exchange(self.value(("wall", i)), u[i], surroundings[i], v[i])
            for (i,) in law.indices("wall")
        ]
        ends = self._entering(LEFT_END) + self._integral(leaving, self.ds(RIGHT_END))
        return ends + self._integral(walls, self.dx) + self._drift()

    def source(self) -> Form:
        rates, u, v = self._rates(), self.u, self.v
        made = [self.value(("yield", j, i)) * rates[j] * v[i] for j, i in self.law.indices("yield")]
        made += [
            terms.exchange(self.value(("exchange", i, k)), u[i], u[k], v[i] - v[k])
            for i, k in self.law.indices("exchange")
        ]
        return self._integral((self.stretch * term for term in made), self.dx)

    def selected_rates(self) -> Form:
        first = self.law.slots.selected.start
        return self._integral((self.constants[first + j] * rate for j, rate in enumerate(self._rates())), self.dx)

    def _rates(self) -> list[Expr]:
        first = self.law.slots.traces.start
        variables = [Variable(u, self.constants[first + i]) for i, u in enumerate(self.u)]
        rates = self.law.kinetics.rates(variables, self.value)
        return [self.value(("fraction", j)) * rate for j, rate in enumerate(rates)]

    def _flows(self) -> Iterator[tuple[int, Expr]]:
        """Each field's flow as the mesh sees it: on a moving mesh, what stands still drifts backwards."""
        for i in range(self.law.fields):
            flows = ("flow", i) in self.law.keys
            if flows or self.law.movable:
                yield i, (self.value(("flow", i)) if flows else 0) - self.velocity * self.value(("capacity", i))

    def _slopes(self, i: int) -> tuple[Expr, Expr]:
        return self.state[i].dx(0) / self.stretch**2, self.v[i].dx(0) / self.stretch

    def _driven(self, values: slice, slopes: slice) -> list[Expr]:
        c = self.constants
        return [c[values.start + i] + self.lead * c[slopes.start + i] for i in range(self.law.fields)]

    def _entering(self, end: int) -> Form:
        """The inflow is a total, with the weight in it already."""
        inflow = self._driven(self.law.slots.inflow, self.law.slots.inflow_slope)
        return sum(flux * self.v[i] for i, flux in enumerate(inflow)) * self.ds(end)

    def _film(self, i: int, surroundings: Expr) -> Expr:
        film = self.value(("film", i))
        if not self.law.degree:  # the outer half of the last cell lies in series with the film
            film = film / (1 + film * self.width / (2 * self.value(("diffusivity", i))))
        return terms.exchange(film, self.u[i], surroundings, self.v[i])

    def _drift(self) -> Form:
        """The equations read a ∂u/∂z, which differs from ∂(a u)/∂z where a varies."""
        varying = [i for (i,) in self.law.indices("flow") if ("flow", i) in self.law.varying]
        fields = [(self.value(("flow", i)), self.u[i], self.v[i]) for i in varying]
        cells = [flow.dx(0) * u * v for flow, u, v in fields if self.law.degree]
        facets = [-terms.jump(flow) * terms.left(u) * terms.right(v) for flow, u, v in fields]
        return self._integral(cells, self.dx) + self._integral(facets, self.dS)

    def _integral(self, integrands: Iterable[Expr], measure: Any) -> Form:
        total = sum(integrands)
        if total == 0:
            return ufl.Form([])
        return (terms.left(self.weight) if measure is self.dS else self.weight) * total * measure
