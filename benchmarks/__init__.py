"""Benchmarks, run by `slotwright bench`."""
