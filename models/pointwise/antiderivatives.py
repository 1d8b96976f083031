"""The antiderivative of a formula in one field, as a piecewise polynomial that is exact to round-off."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import legendre

from catwave.cases import Node, evaluate
from catwave.meshes.basis import Array

POINTS = 8  # of the Gauss rule on a piece
SCAN = 2048  # equal pieces to begin with: a latent heat's peak shows if it is a ten-thousandth of the field's size wide
NEAR = 4.0  # the sizes of the field that those cover
FARTHEST, FINEST = 1e20, 1e-13  # the table's reach and its narrowest piece, in sizes of the field
GRADED = 180  # further pieces in even ratios between those two, each about half as wide again as the last
LARGEST = 1e200  # an integrand above this counts as having no value, so that no sum overflows
SMOOTH = 1e-12  # a piece is split while its last Legendre coefficients exceed this part of its values
MOST_SPLITS = 2000  # in one pass. A formula that oscillates without end is refined only near the field's own values.


@lru_cache(maxsize=64)
def antiderivative(integrand: Node, variable: str, reference: float, size: float) -> Array:
    """The table that `interpolate` of tape.c reads. Where the integrand has no value, it counts as zero."""
    nodes, _ = legendre.leggauss(POINTS)
    to_legendre = np.linalg.inv(legendre.legvander(nodes, POINTS - 1))

    def sampled(x: Array) -> Array:
        values = np.broadcast_to(evaluate(integrand, {variable: x}), x.shape)
        return np.where(np.abs(values) < LARGEST, values, 0.0)

    def expansions(starts: Array, stops: Array) -> Array:
        return np.asarray(
            sampled((starts + stops)[:, None] / 2 + (stops - starts)[:, None] / 2 * nodes) @ to_legendre.T
        )

    graded = np.geomspace(FINEST, FARTHEST, GRADED)
    breaks = np.union1d(size * np.concatenate([-graded, graded, np.linspace(-NEAR, NEAR, 2 * SCAN + 1)]), reference)
    starts, stops = breaks[:-1], breaks[1:]
    while starts.size:
        series = expansions(starts, stops)
        # A jump between a piece's end and its last Gauss point shows only at that end.
        ends = sampled(np.column_stack([np.nextafter(starts, stops), np.nextafter(stops, starts)]))
        missed = np.abs(legendre.legval([-1.0, 1.0], series.T) - ends).max(axis=1)
        rough = np.maximum(np.abs(series[:, -2:]).max(axis=1), missed) > SMOOTH * np.abs(series).sum(axis=1)
        rough &= stops - starts > FINEST * np.maximum(size, np.abs(starts))
        chosen = np.flatnonzero(rough)[np.argsort(np.abs(starts[rough] - reference))[:MOST_SPLITS]]
        middles = (starts + stops)[chosen] / 2
        breaks = np.union1d(breaks, middles)
        starts, stops = np.append(starts[chosen], middles), np.append(middles, stops[chosen])

    series = legendre.legint(expansions(breaks[:-1], breaks[1:]), lbnd=-1, axis=1) * np.diff(breaks)[:, None] / 2
    # Summed outwards from the reference, so that the far pieces, which may be huge, spoil nothing near it.
    rises, at = series.sum(axis=1), int(np.searchsorted(breaks, reference))
    levels = np.concatenate([-np.cumsum(rises[:at][::-1])[::-1], [0], np.cumsum(rises[at:-1])])
    series[:, 0] += levels + reference * sampled(np.array(reference))
    to_powers = np.array([np.pad(legendre.leg2poly(row), (0, POINTS - k)) for k, row in enumerate(np.eye(POINTS + 1))])
    return np.concatenate([[len(series), POINTS + 1], breaks, (series @ to_powers)[:, ::-1].ravel()])
