"""Lights a front on the endless bed, knowing nothing of the case's initial state."""

from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.meshes.sizing import Layout
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.transient.integrator import Integrator
from catwave.solvers.transient.schemes import SingleRate
from catwave.solvers.transient.state import start
from catwave.solvers.wave.equations import Wave
from catwave.studies.wave.endless_bed import EndlessBed
from catwave.studies.wave.feed import Values

ROUGH = 1e-2
MOST_STEPS = 500
MOST_CELLS = 128


def ignite(bed: EndlessBed, burnt: Values) -> tuple[Wave, float]:
    """Lets the feed run into the burnt state until a front has formed. Also gives the last step in time."""
    setup, medium = bed.setup, bed.medium
    length, behind = setup.model.length, bed.spread(burnt)
    middle = length / 2

    def step_up(z: Array) -> Array:
        ramp = (1 + np.tanh(2 * (z - middle) / medium.width))[..., None] / 2
        if burnt.get("T") != bed.feed.values.get("T"):
            # The fuel ends short of the heat and comes on slowly, so that it burns as it arrives and nothing explodes.
            gone = np.sin(np.pi / 2 * np.minimum(z / (middle - 2 * medium.width), 1))[..., None] ** 2
            ramp = np.where(setup.model.nonnegative, gone, ramp)
        return np.asarray(medium.upstream + ramp * (behind - medium.upstream))

    layout = Layout(length * np.array([0, 0.42, 0.53, 1]), length / np.array([12, 80, 4]), np.empty(0))
    profile = Profile.interpolate(layout.edges(layout.cells), setup.model.law.degree, step_up)
    control = MeshControl(setup.model, replace(setup.accuracy, tolerance=ROUGH, max_cells=MOST_CELLS))
    course, drive = start(control, profile), medium.drive(bed.transport.flow)
    transient = Integrator(setup.systems, control, SingleRate(setup.systems), course)
    place, speed, size = bed.front(profile), 0.0, medium.time
    for step, _ in transient.march([medium.time], lambda _: drive):
        before, place, size = place, bed.front(course.profile), step.size
        speed = (place - before) / size
        if course.steps >= MOST_STEPS or (place - middle) * np.sign(speed) > 6 * medium.width:
            break
    return Wave(course.profile, speed), size
