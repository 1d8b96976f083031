"""A tubular reactor with axial dispersion, Danckwerts' ends and a wall."""

from collections.abc import Iterator

import numpy as np

from catwave.forms.boundaries import Inflow, Outflow
from catwave.forms.equation import Equation, Expr, grad
from catwave.meshes.basis import Array
from catwave.models.quantities import Quantities, ratio
from catwave.models.reactor import Reactor
from catwave.models.symbols import Symbols
from catwave.models.unknowns import Unknown
from catwave.solvers.postprocess import PostProcessor


class Tube(Reactor):
    title = "Tubular reactor"
    degree = 4
    tolerance = 1e-6

    def unknowns(self) -> Iterator[Unknown]:
        return (Unknown(name, name, given, surroundings="wall_temperature") for name, given in self.given.items())

    def equations(self, symbols: Symbols) -> Iterator[Equation]:
        velocity = symbols.number("flow.velocity")
        for name in self.given:
            u = symbols.field(name)
            content = symbols.content(u, "capacity")
            dispersion = symbols.property(u, "conductivity" if name == "T" else "dispersion")
            yield Equation(
                u,
                storage=content,
                flux=velocity * content - dispersion * grad(u),
                source=symbols.production(u),
                supply=through_wall(symbols, u),
                drift=velocity * symbols.content_gradient(u, "capacity"),
                left=Inflow(),
                right=Outflow(),
            )

    def first_edges(self) -> Array:
        """Finer towards the inlet, where the feed is fresh."""
        return self.length * np.linspace(0, 1, 9) ** 1.5

    def observe(self, post: PostProcessor) -> Quantities:
        inlet, outlet, feeds = post.limited.values[0, 0], post.limited.values[-1, -1], post.boundary.feeds
        velocity, quantities = self.case.velocity or 0.0, dict[str, float | None]()
        for name, (i, *_) in self.substances.items():  # the first field of each is the one that flows
            quantities[f"outlet.{name}"] = outlet[i]
            quantities[f"inlet.{name}"] = inlet[i] if self.transport.diffuses[i] else feeds[i]
        for name in self.case.species:
            i = self.substances[name][0]
            quantities[f"inflow.{name}"], quantities[f"outflow.{name}"] = velocity * feeds[i], velocity * outlet[i]
            if self.case.species[name].feed.constant != 0:
                quantities[f"conversion.{name}"] = ratio(feeds[i] - outlet[i], feeds[i])
        return quantities

    def quantities(self, post: PostProcessor) -> Quantities:
        peaks = [post.limited.peak(i) for i in self.substances.get("T", ())]
        return super().quantities(post) | ({"hot_spot": max(peaks, key=lambda peak: peak[1])[0]} if peaks else {})


def through_wall(symbols: Symbols, u: Expr) -> Expr:
    """What a field gains from the wall, if its table has one."""
    return symbols.property(u, "wall_exchange") * (symbols.surroundings(u) - u)
