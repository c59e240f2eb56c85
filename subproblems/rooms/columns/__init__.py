"""The kernels of the method `columns`, which `docs/columns.md` describes.

- `room_types`: the day as the kernels read it.
- `values`: a column's overruns, cost, credit and value.
- `local_search` and `pricing`: heuristic and exact pricing.
- `cover`: the search for exact covers.
- `anneal` and `energy`: simulated annealing, for the primal heuristic.
- `slots`: what waiting adds to a column's credit and cost.
"""
