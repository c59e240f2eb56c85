import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from slotwright.distributed.local import LocalShards
from slotwright.masters.single_server.starts.quantile import thresholds


@given(st.integers(0, 10**6), st.sampled_from([0.01, 0.5, 0.9, 0.999]), st.sampled_from([3, 50, 10**9]))
def test_thinned_sketches_find_the_exact_quantile_ties_included(seed, level, distinct):
    random = np.random.default_rng(seed)
    parts = [random.integers(distinct, size=(1, random.integers(1, 400))).astype(float) for _ in range(11)]
    costs = np.concatenate(parts, axis=1)[0]

    def over_parts(function, combine, *arguments):
        return LocalShards().reduce(function, parts, combine, *arguments)

    plans = np.zeros((1, 1))
    found = thresholds(over_parts, lambda part, starts: part[0], plans, level, len(costs), most=16, most_merged=48)
    assert found[0] == np.quantile(costs, level, method="inverted_cdf")
