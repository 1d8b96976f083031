from catwave.solvers.steady.cutoff import sharpen


def test_steps_shorten_until_they_succeed_and_end_on_the_goal():
    assert sharpen(1e-2, 1e-2, 1e-8, lambda old, new: new if new > old / 2 else None) == (1e-8, 1e-8)


def test_the_last_solution_is_kept_where_no_step_succeeds():
    state, reached = sharpen(1e-2, 1e-2, 1e-8, lambda _, new: new if new > 3e-5 else None)
    assert state == reached
    assert 3e-5 < reached < 3.2e-5
