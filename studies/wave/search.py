"""From a front to the wave that it settles into."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from catwave.meshes.profile import Profile
from catwave.meshes.transfer import transfer
from catwave.solvers.adaptivity import MeshControl
from catwave.solvers.errors import SolverError
from catwave.solvers.steady.equations import scales_of
from catwave.solvers.system import TRACE
from catwave.solvers.wave.equations import Wave, advance
from catwave.studies.wave.endless_bed import EndlessBed
from catwave.studies.wave.ignition import ignite
from catwave.studies.wave.window import fit_window

ROUGH = 1e-3  # the tolerance on the way
SOFT = 10  # tolerances: the concentration below which a rate of order under one fades out
TARGET_CHANGE = 0.15  # the change that a step aims at, over the fields' scales
MOST_STEPS, FEW_STEPS = 150, 10
EXTINCT = 0.02  # the conversion below which a front has gone out
WIDEST = 1e6  # of the bed's width
STALLED = 1e-3  # of the bed's speed
BLOWN = 3  # times the speed of the heat: a cooled front that is this fast, and gaining, has left its heat behind
NOISE = 1e-9  # Newton's method is asked for no more
RESTLESS = 2e-3  # the most of the feed that may react by itself within the bed's width


class NoWave(Exception):
    """The bed carries no wave. The message says how that showed."""


class WaveSearch:
    """Steps through time in the front's own frame, in ever longer steps, until Newton's method can take over."""

    def __init__(self, bed: EndlessBed) -> None:
        self.bed, self.systems = bed, bed.setup.systems
        self.iterations = 0

    def find(self, guess: Wave | None = None) -> Wave:
        """The wave that `guess` leads to, or failing that, one that is lit afresh."""
        self._check_feed()
        if guess:
            with suppress(NoWave, SolverError):
                return self._sharpen(guess, np.inf)
        outcome: Exception = NoWave("no reaction runs in this feed at any temperature")
        for burnt in self.bed.feed.burnt:
            try:
                return self._sharpen(*ignite(self.bed, burnt))
            except (NoWave, SolverError) as error:
                outcome = error
        raise outcome

    def _sharpen(self, wave: Wave, step: float) -> Wave:
        """Settles the wave roughly, and then to the tolerance, or as near to it as a cut-off allows."""
        model, accuracy = self.bed.setup.model, self.bed.setup.accuracy

        def settled(wave: Wave, tolerance: float, step: float = np.inf, most_steps: int = MOST_STEPS) -> Wave:
            trace = np.where(model.non_lipschitz, max(SOFT * tolerance, TRACE), TRACE)
            control = MeshControl(model, replace(accuracy, tolerance=tolerance))
            return self.settle(replace(wave, trace=trace), control, step, most_steps)

        wave, reached, final = settled(wave, ROUGH, step), ROUGH, min(accuracy.tolerance, ROUGH)
        if not model.has_non_lipschitz:
            return settled(wave, final)
        # Newton's method moves a sharp cut-off by one quadrature point at a time, so it is made sharp by degrees.
        factor = 0.1
        while reached > final and factor < 0.8:
            tolerance = final if reached * factor < 1.5 * final else reached * factor
            try:
                wave, reached = settled(wave, tolerance, most_steps=FEW_STEPS), tolerance
            except SolverError:
                factor **= 0.5
        return wave

    def _check_feed(self) -> None:
        bed = self.bed
        if not bed.case.reactions:
            raise NoWave("the bed has no reaction, and without one every front spreads")
        if not bed.fuels.any():
            raise NoWave("the feed brings nothing that could react")
        for name, consumption in bed.feed.cold_consumption.items():
            if consumption * bed.medium.width > RESTLESS:
                raise NoWave(f"the reaction {name} runs in the feed as it is, so the front stays at the inlet")

    def settle(self, wave: Wave, control: MeshControl, step: float = np.inf, most_steps: int = MOST_STEPS) -> Wave:
        """The steady wave, on a mesh that meets the control's tolerance. `step` is the first to try."""
        medium, tolerance = self.bed.medium, control.accuracy.tolerance
        last_step, polished = medium.time, 0
        for _ in range(most_steps):
            self.systems.scales = scales_of(control.problem, wave.profile)
            front_cells = self.bed.front_cells(wave)
            after, spent = advance(self.systems, medium, wave, step, front_cells, max(tolerance / 10, NOISE))
            self.iterations += spent
            change = (
                np.inf
                if after is None
                else self._change(wave.profile.part(0, front_cells), after.profile.part(0, front_cells))
            )
            if after is None or change > 4 * TARGET_CHANGE:
                last_step = step = min(step / 4, last_step)
                if step < 1e-12 * medium.time:
                    break
                continue
            self._check_alive(wave, after)
            wave = self._remeshed(after, control, polished, step == np.inf) if control.accuracy.adapt else after
            if step == np.inf:
                polished += 1
                if wave is after:
                    return wave
            else:
                last_step = step
                step *= float(np.clip(TARGET_CHANGE / max(change, 1e-300), 1, 4 if spent < 7 else 1.5))
                if step * max(medium.speed, abs(wave.speed)) > 100 * medium.width and change < TARGET_CHANGE / 5:
                    step = np.inf
        raise SolverError(
            f"a front was lit, but did not settle into a wave; its speed was last {wave.speed:.3g}. It may pulsate or "
            "split into several fronts, which `run` shows. If a rate jumps, as with `where`, smooth it with `tanh`."
        )

    def _change(self, before: Profile, after: Profile) -> float:
        return float((np.abs(after.values - before.values) / self.systems.scales).max())

    def _check_alive(self, before: Wave, wave: Wave) -> None:
        medium = self.bed.medium
        blown_out = self.bed.cooled and wave.speed > max(BLOWN * medium.speed, 1.01 * before.speed)
        if blown_out or self.bed.conversion(wave.profile).max() < EXTINCT:
            raise NoWave("a front that is lit in the bed goes out")
        if wave.profile.edges[-1] > WIDEST * medium.width:
            raise NoWave("a front that is lit in the bed spreads without end")
        transport = self.bed.transport
        if not transport.diffusivity.any() and wave.speed < STALLED * medium.speed:
            raise NoWave(
                "with neither conduction nor dispersion a front cannot move upstream, and this one is not blown "
                "downstream. It stays wherever it was lit, as a jump"
            )

    def _remeshed(self, wave: Wave, control: MeshControl, polished: int, steady: bool) -> Wave:
        """The wave on a mesh that is longer or finer where it must be: itself, if its own mesh will do."""
        profile, accuracy = wave.profile, control.accuracy
        self.systems.scales = scales_of(control.problem, profile)
        post = self.bed.medium.post(self.systems, wave)
        excess = control.errors(profile, self.systems.scales, post).max(axis=1) / accuracy.tolerance
        settling = polished > 5  # from here on cells only shrink, so that regridding cannot go round in circles
        refine = control.refinable(profile.edges, excess) and not (settling and profile.cells >= accuracy.max_cells)
        if refine or (not polished and control.wasteful(excess)):
            edges = control.regrid(profile.edges, excess, growth=1 if settling else 2)
            wave = replace(wave, profile=transfer(profile, edges, control.problem.measure))
        return fit_window(self.bed, wave, accuracy.tolerance, steady, shrink=steady and not settling)
