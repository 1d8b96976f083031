"""The loop that solves and regrids by turns, for steady states, points on a branch and waves alike."""

from collections.abc import Callable

from catwave.meshes.basis import Array
from catwave.solvers.adaptivity import GROWTH, MOST_MESHES, MeshControl

FREE_PASSES = 3  # after these, cells only shrink, so that the loop cannot go round in circles; chosen by trial


def solve_and_regrid[State](
    state: State,
    regrid: Callable[[State, int], State | None],
    solve: Callable[[State], State | None],
    most_passes: int = MOST_MESHES,
) -> State | None:
    """From a solution on some mesh, the same solution on a mesh that suits it. None if it is lost on the way.

    `regrid` takes a solution and the number of passes so far to a guess on a better mesh, or to None if its own will
    do. `solve` takes that guess to a solution, or to None. After `most_passes`, the last solution is returned.
    """
    for passes in range(most_passes):
        guess = regrid(state, passes)
        if guess is None:
            break
        solution = solve(guess)
        if solution is None:
            return None
        state = solution
    return state


def next_edges(control: MeshControl, edges: Array, excess: Array, passes: int) -> Array | None:
    """The mesh for the next pass, or None if this one will do. `excess` is each cell's error over the tolerance.

    Only the first pass regrids merely to save cells.
    """
    free = passes < FREE_PASSES
    if not free and len(excess) >= control.accuracy.max_cells:
        return None
    too_many = len(excess) > control.accuracy.max_cells
    if too_many or control.refinable(edges, excess) or (not passes and control.wasteful(excess)):
        return control.regrid(edges, excess, growth=GROWTH if free else 1)
    return None
