"""The method `columns`, the default of `rooms` where `convolution` cannot be used.

`docs/columns.md` states it, and `method.solve` is its main loop.

- `room_sets`: the sets of rooms that may be opened, each with a lower bound.
- `primal_heuristic`: plans, by annealing within a set.
- `bound_solver`: the best-first search over the sets, which uses all of the following.
- `master`: the set-partitioning LP of one set, and the cut that its duals give for every set.
- `blame`: the choice of each scenario's culprit, on which the cut's strength depends.
- `pool`: the known columns.
- `pricer`: exact pricing on the shards, which makes a cut valid.
- `covering`: exact covers, which settle a set that no cut rules out.
"""
