"""Scoring any plan of `sequence`. It differs from `timing` only in that the order is open."""

from collections.abc import Mapping
from dataclasses import replace

from slotwright.distributed.shards import Shards
from slotwright.masters.scoring import Score
from slotwright.masters.single_server import judge
from slotwright.masters.single_server.judge import baselines, check, verdict
from slotwright.problem.day import Day
from slotwright.problem.deadline import Deadline
from slotwright.problem.findings import Finding
from slotwright.problem.plan import Plan

__all__ = ["baselines", "check", "comparison", "verdict"]


def comparison(day: Day, scored: Mapping[str, tuple[Plan, Score]], shards: Shards, deadline: Deadline) -> Finding:
    """Says which order the usual rules take."""
    finding = judge.comparison(day, scored, shards, deadline)
    return replace(finding, text=f"The rules keep the listed order, if the windows allow it. {finding.text}")
