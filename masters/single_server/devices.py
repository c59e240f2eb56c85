"""For studying the one-server methods: the option that runs one as published, and what each device gains."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from slotwright.masters.method import MethodCall, Option

if TYPE_CHECKING:
    from slotwright.masters.search import Search

AS_PUBLISHED = {"as_published": Option((False, True), "no warm start, cut or shortcut that the paper lacks")}
"""The option that every method from a paper takes."""


def is_as_published(method: MethodCall) -> bool:
    """Whether the model's solver, too, must leave out what it does before and after the method."""
    return bool(method.options.get("as_published"))


@contextmanager
def credited(search: Search, device: str) -> Iterator[None]:
    """Add what the bound gains inside to the count `<device>_gain_bound`. A proof that no plan exists adds nothing."""
    before = search.bound
    try:
        yield
    finally:
        if search.bound < math.inf:
            search.count(f"{device}_gain_bound", max(0.0, search.bound - before))
