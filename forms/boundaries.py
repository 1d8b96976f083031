"""The conditions at the ends of the domain. Each says what passes between the last cell and the feed beyond it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from catwave.forms import terms
from catwave.forms.terms import End, Expr


@dataclass(frozen=True)
class Boundary(ABC):
    """Its attributes are UFL expressions, which are evaluated in the last cell."""

    @abstractmethod
    def gain(self, end: End) -> Expr:
        """The integrand of what the last cell gains."""


@dataclass(frozen=True)
class Closed(Boundary):
    """Nothing passes: a plane of symmetry, or a sealed end."""

    def gain(self, end: End) -> Expr:
        return 0


@dataclass(frozen=True)
class Inflow(Boundary):
    """The total flux is what the flow brings of the feed (Danckwerts, Chem. Eng. Sci. 2, 1, 1953)."""

    def gain(self, end: End) -> Expr:
        return -end.normal * terms.upwind_flux(end.flux) * end.test


@dataclass(frozen=True)
class InflowWithDrift(Inflow):
    """Also counts the drift −`factor` · ∂`potential`/∂x over the jump from the feed to the last cell."""

    factor: Expr
    potential: Expr

    def gain(self, end: End) -> Expr:
        fall = end.outside(self.potential) - end.inside(self.potential)
        return super().gain(end) - end.normal * end.inside(self.factor) * fall * end.test


@dataclass(frozen=True)
class Outflow(Boundary):
    """The flow takes the last cell's value away, and nothing diffuses."""

    def gain(self, end: End) -> Expr:
        return -end.normal * end.inside(end.flux.convective) * end.test


@dataclass(frozen=True)
class Film(Boundary):
    """The outward flux is `coefficient` times the excess over the feed: Robin's condition."""

    coefficient: Expr

    def gain(self, end: End) -> Expr:
        film = end.inside(self.coefficient)
        if end.finite_volume and end.flux.diffusive:  # the outer half of the last cell lies in series with the film
            film = film / (1 + film * end.inside(end.width / (2 * end.flux.diffusive[0].diffusivity)))
        return -film * (end.inside(end.unknown) - end.outside(end.unknown)) * end.test


@dataclass(frozen=True)
class Fixed(Boundary):
    """The field is held at the feed: Dirichlet's condition, imposed weakly."""

    def gain(self, end: End) -> Expr:
        return sum(terms.nitsche(end, part) for part in end.flux.diffusive)
