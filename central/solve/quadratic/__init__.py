"""The solver of the paper's problem: a bound, local search, and CP-SAT's choice."""
