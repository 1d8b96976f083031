"""The default multirate scheme: subdomains are integrated over a common window of time, each in steps of its own.

They go in the direction of the flow. Each is a DOLFINx submesh with its own error control, and hands the flux through
its right end to the next as a parabola in time that has the same integral. So what leaves one is exactly what enters
the next.

Only diffusion acts upstream. For that, a subdomain overlaps the next, and extrapolates the cell beyond from the last
window. The error of this is second order in the window, and fades across the overlap. What is left shows as a mismatch
between the two where they meet, and limits the window.

Coupling by interpolation and extrapolation is from C. W. Gear and D. R. Wells, BIT 24, 484 (1984). The pass over the
subdomains is one sweep of overlapping Schwarz waveform relaxation: M. J. Gander and A. M. Stuart, SIAM J. Sci. Comput.
19, 2014 (1998).
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.postprocess import PostProcessor
from catwave.solvers.step_size import MOST_FACTOR, step_factor
from catwave.solvers.system import Subdomain
from catwave.solvers.transient.multirate.partition import Activity, MultiratePartition, Partitioner
from catwave.solvers.transient.multirate.subdomain import InterfaceFlux, SubdomainIntegration
from catwave.solvers.transient.rosenbrock import RosenbrockStepper
from catwave.solvers.transient.schemes import SingleRate, Step, StepRequest, moved

OVERHEAD = 1500  # what a step costs on a rank besides its cells, in unknowns; measured

# The values of these were chosen by trial.
LEAST_CELLS = 3  # times the overhead: a smaller mesh is never partitioned, as each subdomain pays the overhead again
LEAST_WINDOW = 2  # steps of the fastest cell: a shorter window is taken at a single rate
LIMIT_RECOVERY = 1.1  # the factor by which the limit from the mismatch loosens in each step, so that it does not last


class Multirate:
    """Takes multirate steps where a partition pays, and leaves the others to the `single` scheme."""

    def __init__(self, single: SingleRate) -> None:
        self._single, self._systems, problem = single, single.systems, single.systems.problem
        diffusivity = float((problem.transport.diffusivity * problem.transport.per_capacity).max())
        block = (problem.law.degree + 1) * problem.law.fields
        self._partitioner = Partitioner(diffusivity, OVERHEAD * problem.comm.size / block)
        self._steppers: dict[Subdomain, RosenbrockStepper] = {}
        self._partition: MultiratePartition | None = None
        self._activity: Activity | None = None
        self._outflows: dict[int, Array] = {}  # at the end of the last window, by edge
        self._shortest = self._longest = np.inf  # the step of the fastest cell, and the window that overlaps allow
        # A counter-current, or a field that diffuses and stores nothing, acts upstream beyond any overlap.
        instant = (problem.transport.capacity == 0) & (problem.transport.diffusivity > 0)
        self._downstream_only = not (problem.transport.runs_back or instant.any())
        self.rejected = 0

    def first_size(self, span: float) -> float:
        self._partition = self._activity = None
        self._steppers = {}  # they may be those of the flow's other direction
        return self._single.first_size(span)

    def step(self, request: StepRequest) -> Step | float:
        small = request.profile.cells < LEAST_CELLS * self._partitioner.overhead and not self._partition
        if small or not self._downstream_only:
            return self._single_rate_step(request)
        activity = self._activity if self._activity and self._activity.edges is request.profile.edges else None
        if activity and self._partition and request.size > LEAST_WINDOW * self._shortest:
            step = self._macro_step(request, self._partition, activity)
        else:
            step = self._single_rate_step(
                replace(request, size=min(request.size, self._shortest)) if self._partition else request
            )
        if not isinstance(step, Step):
            return step
        self._activity = Activity.measure(request.profile, step.profile, step.size, request.tolerances.values, activity)
        longest = min(self._longest, MOST_FACTOR * step.size)
        self._longest *= LIMIT_RECOVERY
        self._partition = self._partitioner.plan(
            self._activity, self._shortest, longest, self._partition if activity else None
        )
        return replace(step, next_size=self._partition.window if self._partition else self._shortest)

    def _single_rate_step(self, request: StepRequest) -> Step | float:
        step = self._single.step(request)
        self.rejected, self._outflows = self._single.rejected, {}
        self._shortest = step.next_size if isinstance(step, Step) else step
        return step

    def _macro_step(self, request: StepRequest, partition: MultiratePartition, activity: Activity) -> Step | float:
        """Integrates each subdomain over the window, from left to right. Without success, gives the size to try."""
        profile, window, self.rejected = request.profile, request.size, 0
        self._steppers = {
            subdomain: self._steppers[subdomain] for subdomain in partition.subdomains if subdomain in self._steppers
        }
        integrations: list[SubdomainIntegration] = []
        fluxes: list[InterfaceFlux] = []
        for subdomain, fast in zip(partition.subdomains, partition.fast, strict=True):
            integration = SubdomainIntegration(
                self._stepper(request, subdomain), request, fluxes[-1] if fluxes else None, activity.slopes
            )
            # Where two subdomains met in the last window their small mismatch remains, and would distort a fresh flux.
            first = self._outflows[subdomain.counted] if subdomain.counted in self._outflows else integration.outflow(0)
            if not integration.integrate(self._shortest if fast else window):
                self._partition, self.rejected = None, self.rejected + 1
                return self._shortest
            self.rejected += integration.rejected
            integrations.append(integration)
            fluxes.append(InterfaceFlux(window, first, integration.outflow(window), integration.passed[window]))

        junctions = zip(integrations, fluxes, integrations[1:], strict=False)
        mismatch = max(self._mismatch(request, *junction) for junction in junctions)
        self._longest = window * step_factor(mismatch, order=3)
        if mismatch > 1:
            self.rejected += 1
            return self._longest
        self._shortest = min(integration.next_size for integration in integrations)
        self._outflows = {
            subdomain.counted: flux.last for subdomain, flux in zip(partition.subdomains, fluxes, strict=True)
        }

        values = np.concatenate(
            [each.profile.values[: each.subdomain.counted - each.subdomain.first] for each in integrations]
        )
        edges = moved(profile.edges, request.velocity, window)
        marked = zip(partition.subdomains, partition.fast, strict=True)
        fast_partition = tuple((edges[each.first], edges[each.counted]) for each, fast in marked if fast)
        quadratures = np.sum([integration.quadratures for integration in integrations], axis=0)
        substeps = max(len(each.passed) for each in integrations)
        between = partial(self._between, request, integrations) if integrations[0].is_dense else None
        return Step(Profile(edges, values), quadratures, window, window, substeps, fast_partition, between)

    def _between(
        self,
        request: StepRequest,
        integrations: list[SubdomainIntegration],
        elapsed: Sequence[float],
        with_inflow: bool = False,
    ) -> list[PostProcessor]:
        """The inflow is that of the values as they are."""
        return [
            request.state_after(
                self._systems, time, np.concatenate([each.counted_values(time) for each in integrations])
            )
            for time in elapsed
        ]

    def _stepper(self, request: StepRequest, subdomain: Subdomain) -> RosenbrockStepper:
        """The stepper of a subdomain, which is kept for as long as the partition and the mesh's cell count are."""
        stepper = self._steppers.get(subdomain)
        if stepper is None or stepper.system.cells != request.profile.cells:
            stepper = self._steppers[subdomain] = RosenbrockStepper(
                self._systems.subdomain(request.profile.cells, subdomain)
            )
        stepper.system.set_scales(self._systems.scales, request.trace)
        return stepper

    def _mismatch(
        self, request: StepRequest, sender: SubdomainIntegration, flux: InterfaceFlux, receiver: SubdomainIntegration
    ) -> float:
        """How far two subdomains disagree where they meet, over the tolerance."""
        subdomain, problem, window, edges = sender.subdomain, self._systems.problem, request.size, request.profile.edges
        overlapping = sender.profile.values[subdomain.counted - subdomain.first]
        apart = np.abs(overlapping - receiver.profile.values[0]).max(axis=0)
        # What the parabola misses within the window spreads as far as it can travel.
        missed = np.max([np.abs(amount - flux.passed(time)) for time, amount in sender.passed.items()], axis=0)
        capacity, flow, diffusivity = problem.transport.capacity, problem.transport.flow, problem.transport.diffusivity
        spread = flow * window + np.sqrt(diffusivity * capacity * window)
        spread += capacity * (edges[subdomain.last] - edges[subdomain.counted])
        missed = missed / (np.maximum(spread, 1e-300) * edges[subdomain.counted] ** problem.law.exponent)
        return float((np.maximum(apart, missed) / request.tolerances.values[subdomain.counted, 0]).max())
