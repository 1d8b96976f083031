"""A tubular reactor with axial dispersion, Danckwerts' ends and a wall:

C (∂u/∂t + velocity ∂u/∂z) = ∂/∂z (D ∂u/∂z) + sources − wall_exchange (u − wall_temperature)
"""

import numpy as np

from catwave.cases import Expression, Field
from catwave.meshes.basis import Array
from catwave.models.reactor import Quantities, Reactor, Unknown, product, wall_signal
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import Coefficient


class Tube(Reactor):
    title = "Tubular reactor"
    degree = 4
    tolerance = 1e-6

    def unknowns(self) -> list[Unknown]:
        return [
            Unknown(
                name,
                name,
                given,
                self.stream(
                    given, given.properties.get("capacity", 1.0), "conductivity" if name == "T" else "dispersion"
                ),
                surroundings=wall_signal(given),
            )
            for name, given in self.given.items()
        ]

    def stream(
        self, given: Field, capacity: Expression | float, mixing: str, fraction: Coefficient = 1.0
    ) -> dict[str, Coefficient]:
        """The terms of a field that flows, in `fraction` of the volume."""
        terms = {"capacity": product(fraction, capacity), "flow": product(self.case.velocity or 0.0, capacity)}
        optional = {"diffusivity": mixing, "wall": "wall_exchange"}
        return terms | {
            term: product(given.properties[key]) for term, key in optional.items() if key in given.properties
        }

    def first_edges(self) -> Array:
        return self.length * np.linspace(0, 1, 9) ** 1.5

    def observe(self, post: PostProcessor) -> Quantities:
        inlet, outlet = post.limited.values[0, 0], post.limited.values[-1, -1]
        feeds = self.feeds(post.drive)
        quantities: Quantities = {}
        for i, unknown in enumerate(self.fields):
            if "flow" in unknown.terms:
                quantities[f"outlet.{unknown.family}"] = outlet[i]
                quantities[f"inlet.{unknown.family}"] = (
                    inlet[i] if self.transport.diffusivity[i] else feeds[unknown.family]
                )
        return quantities
