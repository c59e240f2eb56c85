"""A backtest or a frontier as the terminal shows it: the answer, then the tables."""

from slotwright.sentences import Data
from slotwright.terminal.printing import findings, say


def show(study: Data) -> None:
    headline, *details = study["summary"]
    say(headline, "bold")
    for sentence in details:
        say(sentence)
    findings(study["findings"])
