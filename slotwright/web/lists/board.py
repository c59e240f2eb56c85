"""The waiting list's board, as the page's shell knows it."""

from slotwright.web.board import Board
from slotwright.web.lists import moving, pins, replanning
from slotwright.web.lists.view import view

BOARD = Board(
    name="lists",
    suits=lambda problem: problem.day.waiting is not None,
    view=view,
    changes={"move": moving.move, "pin": pins.pin, "calm": replanning.set_calm},
    questions={"offers": moving.offers},
    plan_arguments=replanning.plan_arguments,
)
