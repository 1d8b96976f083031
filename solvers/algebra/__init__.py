"""Linear, nonlinear and eigenvalue solvers. They know nothing of reactors."""
