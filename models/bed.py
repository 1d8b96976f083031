"""A packed bed: gas flows as in a tube, and exchanges with a solid that stands still and conducts heat.

ε C_g ∂u_g/∂t + velocity C_g ∂u_g/∂z = film (u_s − u_g) + ε sources
(1−ε) C_s ∂u_s/∂t = ∂/∂z (λ ∂u_s/∂z) + film (u_g − u_s) + (1−ε) sources
"""

from catwave.models.reactor import Quantities, Unknown, product, wall_signal
from catwave.models.tube import Tube
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.problem import Coefficient


class Bed(Tube):
    title = "Packed bed"
    tolerance = 3e-4
    carries_waves = True

    def unknowns(self) -> list[Unknown]:
        unknowns = []
        for name, given in self.given.items():
            properties = given.properties
            gas = self.stream(given, properties.get("gas_capacity", 1.0), "dispersion", self.fraction("gas"))
            solid = {"capacity": product(self.fraction("solid"), properties.get("solid_capacity", 1.0))}
            if "conductivity" in properties:
                solid["diffusivity"] = product(properties["conductivity"])
            film = {f"{name}_solid": product(properties["film"])}
            unknowns.append(Unknown(f"{name}_gas", name, given, gas, wall_signal(given), "gas", film))
            unknowns.append(Unknown(f"{name}_solid", name, given, solid, phase="solid"))
        return unknowns

    def fraction(self, phase: str | None) -> Coefficient:
        gas = product(self.case.porosity or 0.0)
        if phase == "gas":
            return gas
        return (lambda z: 1 - gas(z)) if callable(gas) else 1 - gas

    def observe(self, post: PostProcessor) -> Quantities:
        if not self.case.species:
            return super().observe(post)
        feed = self.feeds(post.drive)[self.fields[0].family]
        burns_at_inlet = post.limited.values[0, 0, 0] <= feed / 2
        front = 0.0 if burns_at_inlet else post.limited.first_fall(0, feed / 2)
        return {"front": front if feed else None} | super().observe(post)
