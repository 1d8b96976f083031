"""Lights a front on the endless bed, knowing nothing of the case's initial state."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from catwave.cases import Case
from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.sizing import Layout
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.schemes import SingleRate
from catwave.solvers.transient import Transient, start
from catwave.solvers.travelling import Wave
from catwave.studies.wave_bed import EndlessBed

ROUGH = 3e-3
MOST_STEPS = 150
BRISK = 5  # a reaction is alight if it could use up its feed this many times over within the bed's width


def burnt_states(bed: EndlessBed) -> Iterator[dict[str, float]]:
    """States that might lie behind a front: just hot enough to burn briskly, and then hotter."""
    case, feeds = bed.setup.case, bed.feeds
    spent, heat = _burn(case, feeds, list(case.reactions))
    if "T" not in feeds or heat <= 0:
        yield spent
        return
    rise = heat * (case.velocity or 0) / bed.transport.flow[bed.families["T"][0]]
    ladder = feeds["T"] + rise * np.geomspace(0.1, 1000, 190)
    paces = np.array([[bed.pace(name, feeds | {"T": level}) for name in case.reactions] for level in ladder])
    if not paces.any():
        return
    # A rate that levels off below briskness is as good as it gets at a third of its best.
    lit = paces >= min(BRISK / bed.medium.width, paces.max() / 3)
    first = int(lit.any(axis=1).argmax())
    leading = [name for j, name in enumerate(case.reactions) if lit[first, j] or not paces[first, j]]
    partly, early_heat = _burn(case, feeds, leading)
    level = max(ladder[first], feeds["T"] + rise * early_heat / heat)
    yield partly | {"T": level}
    yield spent | {"T": feeds["T"] + max(rise, 1.5 * (level - feeds["T"]))}


def _burn(case: Case, feeds: dict[str, float], names: list[str]) -> tuple[dict[str, float], float]:
    """What is left when these reactions have run to their end, and the heat that they gave."""
    left, heat = dict(feeds), 0.0
    for _ in names:
        for reaction in sorted((case.reactions[name] for name in names), key=lambda reaction: -reaction.heat):
            changes = reaction.stoichiometry
            extent = min((left[name] / -change for name, change in changes.items() if change < 0), default=0.0)
            left |= {name: max(left[name] + change * extent, 0.0) for name, change in changes.items()}
            heat += reaction.heat * extent
    return left, heat


def light(bed: EndlessBed, burnt: dict[str, float]) -> tuple[Wave, float]:
    """Lets the feed run into the burnt state until a front has formed. Also gives the last step in time."""
    setup, medium = bed.setup, bed.medium
    length, behind = setup.model.length, bed.spread(burnt)

    def step_up(z: Array) -> Array:
        ramp = (1 + np.tanh(2 * (z - length / 2) / medium.width))[..., None] / 2
        # The species change first, lest fuel and heat meet all at once.
        early = (1 + np.tanh(2 * (z - length / 2) / medium.width + 4))[..., None] / 2
        early = np.where(setup.model.nonnegative, early, ramp)
        return np.asarray(medium.upstream + early * (behind - medium.upstream))

    layout = Layout(length * np.array([0, 0.42, 0.53, 1]), length / np.array([4, 80, 4]), np.empty(0))
    profile = Profile.interpolate(layout.edges(layout.cells), setup.model.law.degree, step_up)
    control = MeshControl(setup.model, replace(setup.accuracy, tolerance=ROUGH))
    course, drive = start(control, profile), medium.drive(bed.transport.flow)
    place, speed, size = length / 2, 0.0, medium.time
    for step, _ in Transient(setup.systems, control, SingleRate(setup.systems), course).march(
        [medium.time], lambda _: drive
    ):
        before, place, size = place, bed.front(course.profile) or place, step.size
        speed = (place - before) / size
        if course.steps >= MOST_STEPS or abs(place - length / 2) > 6 * medium.width:
            break
    return Wave(course.profile, speed), size
