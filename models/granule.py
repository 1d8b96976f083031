"""A porous slab, cylinder or sphere in a stream:

C ∂u/∂t = x^-α ∂/∂x (x^α D ∂u/∂x) + sources,    −D ∂u/∂x = film (u − feed) at x = R
"""

from collections.abc import Callable

import numpy as np

from catwave.meshes.basis import Array
from catwave.models.reactor import Quantities, Reactor, Unknown, product, ratio
from catwave.models.scales import rate_at
from catwave.solvers.postprocess import PostProcessor

EXPONENTS = {"slab": 0, "cylinder": 1, "sphere": 2}


class Granule(Reactor):
    title = "Catalyst granule"
    flows = False
    degree = 5
    tolerance = 3e-6

    @property
    def exponent(self) -> int:
        return EXPONENTS[str(self.case.shape)]

    def unknowns(self) -> list[Unknown]:
        unknowns = []
        for name, given in self.given.items():
            properties = given.properties
            terms = {
                "capacity": product(properties["capacity"]),
                "diffusivity": product(properties["conductivity" if name == "T" else "diffusivity"]),
            }
            terms |= {"film": product(properties["film"])} if "film" in properties else {"fixed": 1.0}
            unknowns.append(Unknown(name, name, given, terms, surroundings=given.feed))
        return unknowns

    def first_edges(self) -> Array:
        """Finer towards the surface, where every change begins."""
        return np.multiply(self.length, [0, 0.35, 0.62, 0.8, 0.91, 0.97, 1])

    def observe(self, post: PostProcessor) -> Quantities:
        centre, surface = post.limited.values[0, 0], post.limited.values[-1, -1]
        quantities = self._fluxes("flux", post.inflow)
        for i, unknown in enumerate(self.fields):
            quantities[f"centre.{unknown.name}"] = centre[i]
            quantities[f"surface.{unknown.name}"] = post.drive[1, i] if "fixed" in unknown.terms else surface[i]
        return quantities

    def quantities(self, post: PostProcessor) -> Quantities:
        volume, feeds = self.measure.volume(self.length), self.feeds(post.drive)
        return {
            f"effectiveness.{name}": ratio(post.reaction_integrals[j] / volume, rate_at(self.case, reaction, feeds))
            for j, (name, reaction) in enumerate(self.case.reactions.items())
        } | super().quantities(post)

    def over_run(self, mean_inflow: Array, steady: Callable[[], PostProcessor | None]) -> Quantities:
        rest = steady()
        means = self._fluxes("mean_flux", mean_inflow)
        at_rest = self._fluxes("steady_flux", None if rest is None else -self._made_at_rest(rest))
        omegas = {
            f"omega.{name}": ratio(means[f"mean_flux.{name}"], at_rest[f"steady_flux.{name}"])
            for name in self.case.species
        }
        return omegas | means | at_rest

    def _made_at_rest(self, rest: PostProcessor) -> Array:
        """This equals the flux, and is exactly zero for a species in no reaction, or once a reactant is washed out."""
        washed_out = {
            name for i, name in enumerate(self.names) if rest.profile.magnitudes()[i] < 1e-14 * self.scales[i]
        }
        running = [each for each in self.case.reactions.values() if not washed_out & set(each.stoichiometry)]
        made = [name == "T" or any(name in each.stoichiometry for each in running) for name in self.names]
        return np.where(made if running else False, rest.produced, 0.0)

    def _fluxes(self, kind: str, inflow: Array | None) -> Quantities:
        area = self.length**self.exponent
        return {f"{kind}.{name}": None if inflow is None else 0 - inflow[i] / area for i, name in enumerate(self.names)}
