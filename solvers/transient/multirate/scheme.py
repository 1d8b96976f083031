"""The default multirate scheme: pieces of the mesh cross a common window of time, each at its own pace.

The pieces go in the direction of the flow. Each is a DOLFINx submesh with its own error-controlled steps, and hands
the flux through its right end to the next as a parabola in time that has the same integral. So what leaves one piece
is exactly what enters the next.

Only diffusion carries news upstream. For that, a piece reaches some way into the next, and extrapolates the cell
beyond from the last window. The error of this is second order in the window, and fades across the overlap. What is
left shows as a mismatch between the two pieces where they meet, and limits the window.
"""

from dataclasses import replace

import numpy as np

from catwave.meshes.basis import Array
from catwave.meshes.profile import Profile
from catwave.solvers.system import Subdomain
from catwave.solvers.transient.multirate.partition import SUBSTEPS, Activity, MultiratePartition, Partitioner
from catwave.solvers.transient.multirate.subdomain import InterfaceFlux, SubdomainIntegration
from catwave.solvers.transient.rosenbrock import RosenbrockStepper
from catwave.solvers.transient.schemes import SingleRate, Step, StepRequest

OVERHEAD = 1500  # what a step costs on a rank besides its cells, in unknowns; measured


class Multirate:
    def __init__(self, single: SingleRate) -> None:
        self._single, self._systems, problem = single, single.systems, single.systems.problem
        diffusivity = float((problem.transport.diffusivity / problem.transport.capacity).max())
        block = (problem.law.degree + 1) * problem.law.fields
        self._partitioner = Partitioner(diffusivity, OVERHEAD * problem.comm.size / block)
        self._steppers: dict[Subdomain, RosenbrockStepper] = {}
        self._partition: MultiratePartition | None = None
        self._activity: Activity | None = None
        self._outflows: dict[int, Array] = {}  # at the end of the last window, by edge
        self._shortest = self._longest = np.inf  # the step of the hardest cell, and the window that overlaps allow
        self.rejected = 0

    def first_size(self, span: float) -> float:
        self._partition = self._activity = None
        return self._single.first_size(span)

    def step(self, request: StepRequest) -> Step | float:
        if request.profile.cells < 3 * self._partitioner.overhead and not self._partition:
            return self._single_rate_step(request)
        activity = self._activity if self._activity and self._activity.edges is request.profile.edges else None
        if activity and self._partition and request.size > 2 * self._shortest:
            step = self._macro_step(request, self._partition, activity)
        else:
            step = self._single_rate_step(
                replace(request, size=min(request.size, self._shortest)) if self._partition else request
            )
        if not isinstance(step, Step):
            return step
        self._activity = Activity.measure(request.profile, step.profile, step.size, request.tolerances.values, activity)
        longest = min(self._longest, max(3 * step.size, SUBSTEPS[0] * self._shortest))
        self._longest *= 1.1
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
            # Where two pieces met in the last window their small mismatch remains, and would distort a fresh flux.
            first = self._outflows[subdomain.counted] if subdomain.counted in self._outflows else integration.outflow(0)
            if not integration.integrate(self._shortest if fast else window):
                self._partition, self.rejected = None, self.rejected + 1
                return self._shortest
            self.rejected += integration.rejected
            integrations.append(integration)
            fluxes.append(InterfaceFlux(window, first, integration.outflow(window), integration.passed[window]))

        junctions = zip(integrations, fluxes, integrations[1:], strict=False)
        mismatch = max(self._mismatch(request, *junction) for junction in junctions)
        self._longest = window * float(np.clip(0.8 / max(mismatch, 1e-9) ** (1 / 3), 0.25, 4))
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
        edges = profile.edges if request.velocity is None else profile.edges + window * request.velocity
        fast_subdomains = (
            subdomain for subdomain, fast in zip(partition.subdomains, partition.fast, strict=True) if fast
        )
        fast_partition = tuple((edges[subdomain.first], edges[subdomain.counted]) for subdomain in fast_subdomains)
        quadratures = np.sum([integration.quadratures for integration in integrations], axis=0)
        return Step(
            Profile(edges, values),
            quadratures,
            window,
            window,
            max(len(each.passed) for each in integrations),
            fast_partition,
        )

    def _stepper(self, request: StepRequest, subdomain: Subdomain) -> RosenbrockStepper:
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
        """How far two pieces disagree where they meet, over the tolerance."""
        subdomain, problem, window, edges = sender.subdomain, self._systems.problem, request.size, request.profile.edges
        apart = np.abs(sender.profile.values[subdomain.counted - subdomain.first] - receiver.profile.values[0]).max(
            axis=0
        )
        # What the parabola misses within the window spreads as far as it can travel.
        missed = np.max([np.abs(amount - flux.passed(time)) for time, amount in sender.passed.items()], axis=0)
        capacity, flow, diffusivity = problem.transport.capacity, problem.transport.flow, problem.transport.diffusivity
        spread = flow * window + np.sqrt(diffusivity * capacity * window)
        spread += capacity * (edges[subdomain.last] - edges[subdomain.counted])
        missed = missed / (spread * edges[subdomain.counted] ** problem.law.exponent)
        return float((np.maximum(apart, missed) / request.tolerances.values[subdomain.counted, 0]).max())
