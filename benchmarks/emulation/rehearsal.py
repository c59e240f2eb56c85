"""Shards that get through an hour's rounds in seconds, by computing a sample of their pieces."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from slotwright.benchmarks.emulation.script import CLUSTER, Lending, Scene
from slotwright.distributed.reduction import Combine, Results
from slotwright.distributed.remote.calls import Round, name_of
from slotwright.distributed.remote.meter import WatchedLocalShards
from slotwright.distributed.remote.packets import Packet
from slotwright.distributed.shards import Pieces, Placed, R, Shared, T

PARTS = "parts"
"""In a table of lendings, the key for every function on placed parts."""

_SAMPLED_SHARE = 1 / 150  # of a round's pieces. More measure their spread better, and take longer
_FEWEST_SAMPLED = 4  # of each kind


class Rehearsal(WatchedLocalShards):
    """`lendings` is by the function's name. The pieces of any other function are all computed.

    Attributes:
        script: A scene for each round so far.
    """

    count = CLUSTER

    def __init__(self, lendings: Mapping[str, Lending], on_round: Callable[[Round], None]) -> None:
        super().__init__(on_round)
        self._lendings = lendings
        self._unsent_bytes = 0  # of shared values, which go out with the next round
        self.script: list[Scene] = []

    def place(self, recipes: Sequence[Callable[[], T]]) -> Placed[T]:
        """A part is built only once it is sampled, since all of them may not fit in memory."""
        parts: Placed[T] = Placed(self._hold([cache(recipe) for recipe in recipes]), len(recipes))
        self._report(Scene("place"), Round(len(recipes), dealing="owned"))
        return parts

    def share(self, value: T) -> Shared[T]:
        """Also count its bytes."""
        self._unsent_bytes += Packet.of(value).size
        return super().share(value)

    def build(self, recipe: Callable[..., T], *arguments: Any) -> Shared[T]:
        """Time it, since every worker must do the same."""
        began = time.perf_counter()
        value, seconds = _timed(recipe, *self._resolve(arguments))
        finished = Round(0, bytes=Packet.of(arguments).size, on_every_shard=seconds)
        finished.seconds = time.perf_counter() - began
        self._report(Scene(name_of(recipe), seconds=[seconds]), finished)
        return Shared(self._hold(value))

    def _round(
        self, function: Callable[..., R], pieces: Pieces, combine: Combine[R] | None, arguments: Sequence[Any]
    ) -> list[R]:
        began = time.perf_counter()
        scene = self._compute_sample(function, pieces, arguments)
        items = [None] * pieces.count if isinstance(pieces, Placed) else pieces
        answers = [scene.answer(index, item) for index, item in enumerate(items)]
        results, combining_seconds = _timed(_combined, answers, combine)

        combining_a_piece = combining_seconds / max(1, len(items))
        piece_seconds = np.array(scene.seconds)[scene.lender_of] + combining_a_piece
        if isinstance(pieces, Placed):  # a worker combines its parts while it seems to compute them
            scene = replace(scene, seconds=[seconds + combining_a_piece for seconds in scene.seconds])
        finished = Round(
            items=len(items),
            bytes=Packet.of((function, arguments)).size,
            work=float(piece_seconds.sum()),
            longest=float(piece_seconds.max(initial=0.0)),
            meanwhile=self._take_meanwhile(),
            piece_seconds=piece_seconds,
            dealing="owned" if isinstance(pieces, Placed) else "neighbours" if combine else "in turn",
        )
        if isinstance(pieces, Placed) and combine:  # a sum: each node returns one as large
            finished.bytes += Packet.of(results).size
        else:
            finished.divided_bytes = Packet.of((items, results)).size
        finished.seconds = time.perf_counter() - began
        self._report(scene, finished)
        return results

    def _compute_sample(self, function: Callable[..., Any], pieces: Pieces, arguments: Sequence[Any]) -> Scene:
        values = self._resolve(arguments)
        if isinstance(pieces, Placed):
            builders = self._held[pieces.key]
            lending = self._lendings.get(PARTS)
            lenders, lender_of = _sample([builder.__wrapped__ for builder in builders], lending)
            inputs = [builders[lender]() for lender in lenders]
            items = [None] * len(lenders)
        else:
            lending = self._lendings.get(name_of(function).rpartition(".")[2])
            lenders, lender_of = _sample(pieces, lending)
            inputs = items = [pieces[lender] for lender in lenders]
        timed = [_timed(function, piece, *values) for piece in inputs]
        seconds = [seconds for _, seconds in timed]
        answers = [answer for answer, _ in timed]
        return Scene(name_of(function), lender_of, seconds, answers, items, (lending or Lending(id)).adapt)

    def _report(self, scene: Scene, finished: Round) -> None:
        finished.bytes += self._unsent_bytes
        self._unsent_bytes = 0
        self.script.append(scene)
        self._on_round(finished)


def _sample(pieces: Sequence[Any], lending: Lending | None) -> tuple[list[int], NDArray[np.int32]]:
    """The pieces to compute, and for each piece the place of its lender among them. Equal rounds sample alike."""
    if lending is None:
        return list(range(len(pieces))), np.arange(len(pieces), dtype=np.int32)
    by_kind: dict[Hashable, list[int]] = defaultdict(list)
    for index, piece in enumerate(pieces):
        by_kind[lending.kind(piece)].append(index)
    random = np.random.default_rng(0)
    lenders: list[int] = []
    lender_of = np.zeros(len(pieces), np.int32)
    for indices in by_kind.values():
        size = min(len(indices), max(_FEWEST_SAMPLED, math.ceil(_SAMPLED_SHARE * len(indices))))
        shuffled = random.permutation(indices)
        lender_of[shuffled] = len(lenders) + np.arange(len(shuffled)) % size
        lenders += shuffled[:size].tolist()
    return lenders, lender_of


def _combined(answers: list[R], combine: Combine[R] | None) -> list[R]:
    results = Results(len(answers), combine)
    for index, answer in enumerate(answers):
        results.add(index, answer)
    return results.in_order()


def _timed(function: Callable[..., R], *arguments: Any) -> tuple[R, float]:
    before = time.thread_time()
    result = function(*arguments)
    return result, time.thread_time() - before
