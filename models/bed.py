"""A packed bed: gas flows as in a tube, and exchanges with a solid that stands still and conducts heat."""

from collections.abc import Iterator

from catwave.forms.boundaries import Inflow, Outflow
from catwave.forms.equation import Equation, Expr, grad
from catwave.models.quantities import Quantities
from catwave.models.symbols import Symbols
from catwave.models.tube import Tube, through_wall
from catwave.models.unknowns import Unknown
from catwave.solvers.postprocess import PostProcessor


class Bed(Tube):
    title = "Packed bed"
    tolerance = 3e-4
    carries_waves = True

    def unknowns(self) -> Iterator[Unknown]:
        for name, given in self.given.items():
            yield Unknown(f"{name}_gas", name, given, "gas", surroundings="wall_temperature")
            yield Unknown(f"{name}_solid", name, given, "solid", feed=None, mobile="conductivity" in given.properties)

    def fraction(self, symbols: Symbols, phase: str | None) -> Expr:
        assert self.case.porosity is not None
        porosity = symbols.formula(self.case.porosity)
        return porosity if phase == "gas" else 1 - porosity

    def equations(self, symbols: Symbols) -> Iterator[Equation]:
        velocity, porosity = symbols.number("flow.velocity"), self.fraction(symbols, "gas")
        for name in self.given:
            gas, solid = symbols.field(f"{name}_gas"), symbols.field(f"{name}_solid")
            in_gas, in_solid = symbols.content(gas, "gas_capacity"), symbols.content(solid, "solid_capacity")
            to_gas = symbols.property(gas, "film") * (solid - gas)
            yield Equation(
                gas,
                storage=porosity * in_gas,
                flux=velocity * in_gas - symbols.property(gas, "dispersion") * grad(gas),
                source=porosity * symbols.production(gas) + to_gas,
                supply=through_wall(symbols, gas),
                drift=velocity * symbols.content_gradient(gas, "gas_capacity"),
                left=Inflow(),
                right=Outflow(),
            )
            # Nothing passes the solid's ends, except in the frame of a travelling wave, where it flows too.
            yield Equation(
                solid,
                storage=(1 - porosity) * in_solid,
                flux=-symbols.property(solid, "conductivity") * grad(solid),
                source=(1 - porosity) * symbols.production(solid) - to_gas,
                left=Inflow(),
                right=Outflow(),
            )

    def observe(self, post: PostProcessor) -> Quantities:
        if not self.case.species:
            return super().observe(post)
        feed = post.boundary.feeds[0]
        burns_at_inlet = post.limited.values[0, 0, 0] <= feed / 2
        front = 0.0 if burns_at_inlet else post.limited.first_fall(0, feed / 2)
        return {"front": front if feed else None} | super().observe(post)
