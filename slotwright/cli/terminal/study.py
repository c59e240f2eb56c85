"""A backtest or a frontier as the terminal shows it: the answer, then the tables."""

from slotwright.cli.terminal.printing import findings, say
from slotwright.results.sentences import Data


def show(study: Data) -> None:
    """Print the JSON of `backtest` or `frontier`."""
    headline, *details = study["summary"]
    say(headline, "bold")
    for sentence in details:
        say(sentence)
    findings(study["findings"])
