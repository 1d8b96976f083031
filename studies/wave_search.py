"""From a front to the wave that it settles into."""

from dataclasses import replace

import numpy as np

from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.errors import SolverError
from catwave.solvers.travelling import Wave, advance
from catwave.studies.wave_bed import EndlessBed
from catwave.studies.wave_start import burnt_states, light
from catwave.studies.wave_window import fitted

ROUGH = 1e-3  # the tolerance on the way
STRIDE = 0.1  # the change that a step aims at, over the fields' scales
MOST_STEPS = 300
EXTINCT = 0.02  # the conversion below which a front has gone out
RESTLESS = 2e-3  # the most of the feed that may react by itself within the bed's width


class NoWave(Exception):
    """The bed carries no wave. The message says how that showed."""


class Search:
    """Steps through time in the front's own frame, in ever longer steps, until Newton's method can take over."""

    def __init__(self, bed: EndlessBed) -> None:
        self.bed, self.systems = bed, bed.setup.systems
        self.iterations = 0

    def find(self, guess: Wave | None = None) -> Wave:
        """The wave that `guess` leads to, or failing that, one that is lit afresh."""
        self._check_feed()
        outcomes: list[Exception] = []
        for burnt in [*([None] if guess else []), *burnt_states(self.bed)]:
            try:
                wave, step = (guess, np.inf) if guess and burnt is None else light(self.bed, burnt or {})
                accuracy = self.bed.setup.accuracy
                rough = MeshControl(self.bed.setup.model, replace(accuracy, tolerance=ROUGH))
                return self.settle(self.settle(wave, rough, step), self.bed.setup.control)
            except (NoWave, SolverError) as outcome:
                outcomes.append(outcome)
        raise outcomes[-1]

    def _check_feed(self) -> None:
        bed = self.bed
        if not bed.setup.case.reactions:
            raise NoWave("the bed has no reaction, and without one every front spreads")
        if not bed.fuels.any():
            raise NoWave("the feed brings nothing that could react")
        for name, pace in bed.idling.items():
            if pace * bed.medium.width > RESTLESS:
                raise NoWave(f"the reaction {name} runs in the feed as it is, so the front stays at the inlet")

    def settle(self, wave: Wave, control: MeshControl, step: float = np.inf) -> Wave:
        bed, tolerance = self.bed, control.accuracy.tolerance
        retreat, polished = bed.medium.time, 0
        for _ in range(MOST_STEPS):
            self._rescale(wave.profile)
            after, spent = advance(self.systems, bed.medium, wave, step, max(tolerance / 10, 1e-9))
            self.iterations += spent
            change = np.inf if after is None else self._change(wave, after)
            if after is None or change > 4 * STRIDE:
                retreat = step = min(step, 4 * retreat) / 4
                if step < 1e-12 * bed.medium.time:
                    break
                continue
            self._rescale(after.profile)
            self._check_alive(after)
            wave = self._remeshed(after, control, polished, step == np.inf) if control.accuracy.adapt else after
            if step == np.inf:
                polished += 1
                if wave is after:
                    return wave
            else:
                retreat = step
                step *= float(np.clip(STRIDE / max(change, 1e-300), 1, 4 if spent < 7 else 1.5))
                if step > 100 * bed.medium.time and change < STRIDE / 5:
                    step = np.inf
        raise SolverError(
            f"a front was lit, but did not settle into a wave; its speed was last {wave.speed:.3g}. It may pulsate or "
            "split into several fronts: follow it with `run`."
        )

    def _rescale(self, profile: Profile) -> None:
        self.systems.scales = np.maximum(self.bed.setup.model.scales, profile.magnitudes())

    def _change(self, before: Wave, after: Wave) -> float:
        return float((np.abs(after.profile.values - before.profile.values) / self.systems.scales).max())

    def _check_alive(self, wave: Wave) -> None:
        if self.bed.conversion(wave.profile).max() < EXTINCT:
            raise NoWave("a front that is lit in the bed goes out")

    def _remeshed(self, wave: Wave, control: MeshControl, polished: int, steady: bool) -> Wave:
        """The wave on a mesh that is longer or finer where it must be: itself, if its own mesh will do."""
        profile, accuracy = wave.profile, control.accuracy
        reading = self.bed.medium.reading(self.systems, wave)
        excess = control.errors(profile, self.systems.scales, reading).max(axis=1) / accuracy.tolerance
        settling = polished > 5  # from here on cells only shrink, so that regridding cannot go round in circles
        refine = control.refinable(profile.edges, excess) and not (settling and profile.cells >= accuracy.max_cells)
        if refine or (not polished and control.wasteful(excess)):
            edges = control.regrid(profile.edges, excess, growth=1 if settling else 2)
            wave = replace(wave, profile=transfer(profile, edges, control.problem.measure))
        return fitted(self.bed, wave, accuracy.tolerance, steady, shrink=steady and not settling)
