"""What `bench scale` shows."""

from typing import Any

from slotwright.cli.terminal.printing import say, table

EMULATION = (
    "An emulation, not a measurement on that many cores. The workers, their messages, the reductions and the "
    "coordinator are real. Each piece sleeps as long as a sampled piece of its round took, and returns that piece's "
    "answer. It leaves out a network, slow or busy cores, shared memory bandwidth, the workers' caches, and drawing "
    "the scenarios."
)

_HEADINGS = {
    "speed_up": "speed-up",
    "model_speed_up": "model",
    "predicted_speed_up": "predicted",
    "seconds_on_one_core": "one core",
    "messages_a_round": "messages/round",
    "bytes_a_round": "bytes/round",
    "coordinator_share": "coord. share",
    "coordinator_mb": "coord. MB",
    "shard_mb": "shard MB",
    "limited_by": "largest loss",
}
_PROJECTED = {"hour": "as emulated", "day": "24 times that", "first_limit": "under half efficiency"}
_NOT_SHOWN = ("limited_by", "rounds", "seconds")


def _with_short_headings(row: dict[str, Any]) -> dict[str, Any]:
    return {_HEADINGS.get(key, key): value for key, value in row.items()}


def show_study(study: dict[str, Any]) -> None:
    """One workload's measurements on one back end, and the projection from them."""
    projection = study["projection"]
    limit = projection["first_limit"]
    say(f"{study['workload']} on {study['backend']} ({study['summary']})", "bold")
    for title, rows in (
        ("Strong scaling, measured", study["strong"]),
        ("Weak scaling, measured", study["weak"]),
        (f"A projection from the run on {projection['from_workers']}, not a measurement", projection["projected"]),
    ):
        say(title)
        table([_with_short_headings(row) for row in rows])
    say(f"Projected to fall under half efficiency at {limit['cores']:,} cores, limited by {limit['limited_by']}.")
    say()


def show_emulation(emulated: list[dict[str, Any]], projected: list[dict[str, Any]]) -> None:
    """The emulated runs, and the projections from the model that they checked."""
    say("Emulated scaling", "bold")
    say(EMULATION)
    shown = [{key: value for key, value in row.items() if key not in _NOT_SHOWN} for row in emulated]
    table([_with_short_headings(row) for row in shown])
    say()
    say("A projection from the same model", "bold")
    rows = [
        {"workload": row["workload"], "backend": row["backend"], "work": words} | row[key]
        for row in projected
        for key, words in _PROJECTED.items()
        if key in row
    ]
    table([_with_short_headings(row) for row in rows])
