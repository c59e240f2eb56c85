"""The packing relaxation, and the subproblems of single scenarios."""
