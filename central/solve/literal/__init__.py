"""The paper's model for CP-SAT, equation by equation: the baseline, and the oracle on small problems."""
