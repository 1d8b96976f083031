"""Tries guesses at steady states, and follows the branch through each new one."""

from catwave.meshes.profile import Profile
from catwave.solvers.continuation.branches import SAME, BranchSet
from catwave.solvers.continuation.point import ContinuationPoint
from catwave.solvers.steady.deflation import deflated_newton
from catwave.solvers.steady.degree import beside
from catwave.solvers.steady.equations import is_physical
from catwave.solvers.steady.layout import distance, flat, interpolated, with_values
from catwave.solvers.steady.pseudo_transient import pseudo_transient
from catwave.solvers.steady.stability import OFFSET, Eigenproblem

# All were chosen by trial.
SLACK = 0.1  # of a scale: a root on the first mesh may undershoot zero this much, and still be near a state
DISTINCT = 10 * SAME  # a root on the first mesh that is this close to a known state is not followed
BETWEEN = (0.5, 0.15, 0.85)  # the parts of the way from one state to another at which a third is looked for


class Trials:
    """Adds to a set of branches those that guesses at one of its targets lead to."""

    def __init__(self, branch_set: BranchSet, target: float) -> None:
        self._branch_set, self._target, self._systems = branch_set, target, branch_set.rough.systems
        self._roots: list[Profile] = []

    def of(self, guess: Profile, growth: float = 0.0) -> None:
        """Looks for the state that a guess comes to rest in, and by deflation for any other near it."""
        member = self._member(guess)
        self._follow(pseudo_transient(self._systems, guess, member.boundary, member.trace, growth))
        self._deflate(guess)

    def beside(self, state: ContinuationPoint) -> None:
        """Looks for the states that the two sides of an unstable one lead to."""
        eigenproblem = Eigenproblem.at(self._systems, state)
        rates = [value.real for value in eigenproblem.spectrum().values if value.real > 0 and not value.imag]
        for rate in rates[:1]:
            for guess, _ in beside(state, eigenproblem.pencil.mode((1 + OFFSET) * rate)):
                self.of(guess, rate)

    def between(self, one: ContinuationPoint, other: ContinuationPoint) -> None:
        """Looks for the saddle that parts two states."""
        coarse, fine = sorted((one.profile, other.profile), key=lambda profile: len(flat(profile)))
        way = flat(interpolated(coarse, fine.edges)) - flat(fine)
        for part in BETWEEN:
            self._deflate(with_values(fine, flat(fine) + part * way))

    def _member(self, guess: Profile) -> ContinuationPoint:
        """The guess as a point at the target, whose problem the systems then use."""
        member = self._branch_set.guess(guess, self._target)
        self._systems.use(member.problem)
        return member

    def _known(self) -> list[Profile]:
        return [point.profile for point in self._branch_set.states[self._target]]

    def _deflate(self, guess: Profile) -> None:
        member = self._member(guess)
        self._follow(deflated_newton(self._systems, guess, member.boundary, self._known(), member.trace))

    def _follow(self, root: Profile | None) -> None:
        problem = self._systems.problem
        if root is None or not is_physical(problem, root, SLACK):
            return
        if all(distance(problem, root, other) > DISTINCT for other in [*self._known(), *self._roots]):
            self._roots.append(root)
            self._branch_set.follow(root, self._target)
