"""Scaling on more workers than the machine has cores, in two runs of the real method on the real problem.

The `rehearsal` computes a sample of each round's pieces in one process, and lends their answers and times to the
others. In the `performance`, real workers get every piece, sleep for its time, and return its answer.
"""
