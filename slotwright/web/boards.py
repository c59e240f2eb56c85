"""The boards. A new one is a folder here, a folder in `static`, and a line in this table."""

from slotwright.inputs.problem import Problem
from slotwright.web.board import Board
from slotwright.web.day import board as day
from slotwright.web.lists import board as lists

BOARDS: tuple[Board, ...] = (day.BOARD, lists.BOARD)
"""The first that suits a problem shows it."""


def board_for(problem: Problem) -> Board | None:
    """None if no board suits it. Its plan can still be downloaded and printed."""
    return next((board for board in BOARDS if board.suits(problem)), None)
