"""The problems that benchmarks solve."""
