"""One planning problem, and its solvers."""
