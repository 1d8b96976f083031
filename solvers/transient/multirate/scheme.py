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
from catwave.solvers.transient.multirate.partition import SUBSTEPS, Pace, Planner, Split
from catwave.solvers.transient.multirate.subdomain import Crossing, Flux
from catwave.solvers.transient.rosenbrock import Stepper
from catwave.solvers.transient.schemes import Request, SingleRate, Step

OVERHEAD = 1500  # what a step costs on a rank besides its cells, in unknowns; measured


class Multirate:
    def __init__(self, single: SingleRate) -> None:
        self._single, self._systems, problem = single, single.systems, single.systems.problem
        diffusivity = float((problem.transport.diffusivity / problem.transport.capacity).max())
        block = (problem.law.degree + 1) * problem.law.fields
        self._planner = Planner(diffusivity, OVERHEAD * problem.comm.size / block)
        self._steppers: dict[Subdomain, Stepper] = {}
        self._split: Split | None = None
        self._pace: Pace | None = None
        self._outflows: dict[int, Array] = {}  # at the end of the last window, by edge
        self._shortest = self._longest = np.inf  # the step of the hardest cell, and the window that overlaps allow
        self.rejected = 0

    def first_size(self, span: float) -> float:
        self._split = self._pace = None
        return self._single.first_size(span)

    def step(self, request: Request) -> Step | float:
        if request.profile.cells < 3 * self._planner.overhead and not self._split:
            return self._step_as_one(request)
        pace = self._pace if self._pace and self._pace.edges is request.profile.edges else None
        if pace and self._split and request.size > 2 * self._shortest:
            step = self._cross_window(request, self._split, pace)
        else:
            step = self._step_as_one(
                replace(request, size=min(request.size, self._shortest)) if self._split else request
            )
        if not isinstance(step, Step):
            return step
        self._pace = Pace.measure(request.profile, step.profile, step.size, request.tolerances.values, pace)
        longest = min(self._longest, max(3 * step.size, SUBSTEPS[0] * self._shortest))
        self._longest *= 1.1
        self._split = self._planner.plan(self._pace, self._shortest, longest, self._split if pace else None)
        return replace(step, next_size=self._split.window if self._split else self._shortest)

    def _step_as_one(self, request: Request) -> Step | float:
        step = self._single.step(request)
        self.rejected, self._outflows = self._single.rejected, {}
        self._shortest = step.next_size if isinstance(step, Step) else step
        return step

    def _cross_window(self, request: Request, split: Split, pace: Pace) -> Step | float:
        profile, window, self.rejected = request.profile, request.size, 0
        self._steppers = {
            subdomain: self._steppers[subdomain] for subdomain in split.subdomains if subdomain in self._steppers
        }
        crossings: list[Crossing] = []
        fluxes: list[Flux] = []
        for subdomain, fast in zip(split.subdomains, split.fast, strict=True):
            crossing = Crossing(self._stepper(request, subdomain), request, fluxes[-1] if fluxes else None, pace.slopes)
            # Where two pieces met in the last window their small mismatch remains, and would distort a fresh flux.
            first = self._outflows[subdomain.counted] if subdomain.counted in self._outflows else crossing.outflow(0)
            if not crossing.cross(self._shortest if fast else window):
                self._split, self.rejected = None, self.rejected + 1
                return self._shortest
            self.rejected += crossing.rejected
            crossings.append(crossing)
            fluxes.append(Flux(window, first, crossing.outflow(window), crossing.passed[window]))

        junctions = zip(crossings, fluxes, crossings[1:], strict=False)
        mismatch = max(self._mismatch(request, *junction) for junction in junctions)
        self._longest = window * float(np.clip(0.8 / max(mismatch, 1e-9) ** (1 / 3), 0.25, 4))
        if mismatch > 1:
            self.rejected += 1
            return self._longest
        self._shortest = min(crossing.next_size for crossing in crossings)
        self._outflows = {
            subdomain.counted: flux.last for subdomain, flux in zip(split.subdomains, fluxes, strict=True)
        }

        values = np.concatenate(
            [each.profile.values[: each.subdomain.counted - each.subdomain.first] for each in crossings]
        )
        edges = profile.edges if request.velocity is None else profile.edges + window * request.velocity
        fast_subdomains = (subdomain for subdomain, fast in zip(split.subdomains, split.fast, strict=True) if fast)
        zones = tuple((edges[subdomain.first], edges[subdomain.counted]) for subdomain in fast_subdomains)
        gains = np.sum([crossing.gains for crossing in crossings], axis=0)
        return Step(Profile(edges, values), gains, window, window, max(len(each.passed) for each in crossings), zones)

    def _stepper(self, request: Request, subdomain: Subdomain) -> Stepper:
        stepper = self._steppers.get(subdomain)
        if stepper is None or stepper.system.cells != request.profile.cells:
            stepper = self._steppers[subdomain] = Stepper(self._systems.subdomain(request.profile.cells, subdomain))
        stepper.system.set_scales(self._systems.scales, request.trace)
        return stepper

    def _mismatch(self, request: Request, sender: Crossing, flux: Flux, receiver: Crossing) -> float:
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
