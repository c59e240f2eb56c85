import hashlib

import numpy as np
import pytest

import slotwright
from slotwright.problem.scenarios import BLOCK, spans


def _clinic(count):
    rows = [{"mean": 20, "sd": 8}, {"mean": 30, "sd": 9, "no_show": 0.1}]
    return slotwright.Problem(model="timing", appointments=rows, servers=[{"closes": 60}], scenarios={"count": count})


@pytest.mark.parametrize(("count", "parts"), [(5000, 3), (10_000_000, 977), (144_000_000, 4137)])
def test_a_larger_sample_has_more_parts_which_begin_at_blocks(count, parts):
    firsts, lasts = zip(*spans(count), strict=True)
    assert (len(firsts), firsts[1:], lasts[-1]) == (parts, lasts[:-1], count)
    assert all(first % BLOCK == 0 for first in firsts)


def test_the_draws_are_those_of_version_0_1_however_they_are_parted():
    parts = _clinic(1_200_000).day.scenarios.parts()
    minutes = np.hstack([recipe() for recipe in parts])
    assert len(parts) > 256
    assert hashlib.sha256(minutes[:, ::1000].round(6).tobytes()).hexdigest()[:16] == "5e930ccdb132691a"


@pytest.mark.parametrize("verb", [slotwright.plan, lambda problem: slotwright.evaluate(problem, _SCHEDULE)])
def test_a_sample_too_large_for_the_workers_is_refused_with_their_number(verb):
    with pytest.raises(slotwright.InputError, match="Use at most 20,000,000, or 3 workers"):
        verb(_clinic(50_000_000))


_SCHEDULE = [{"id": "1", "start": 0}, {"id": "2", "start": 20}]
