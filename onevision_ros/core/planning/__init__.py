"""Local planning: the solvers behind step 3 of the paper."""
