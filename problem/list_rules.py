"""What a model asks of a list, beside the windows and the grid."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ListRules:
    """Readers, replays and reports ask these, and never for the model's name.

    Attributes:
        chooses_servers: Several servers may be opened, each at a cost, under a limit on the risk of running over. If
            not, there is exactly one, and its first appointment starts at opening.
        keeps_order: The appointments are seen in the listed order.
        starts_by_closing: No start may be planned after closing.
        books_everyone: Every appointment gets a start, so the common rules and scores apply. If not, the model's
            own replay checks a plan.
    """

    chooses_servers: bool = False
    keeps_order: bool = False
    starts_by_closing: bool = False
    books_everyone: bool = True
