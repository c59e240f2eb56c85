"""What programs may rely on, as lists of names. A later release may add to them, and never drops one."""

import inspect
import re

from support.command_line import slotwright as run

import slotwright

COMMANDS = (
    "plan", "evaluate", "fit", "backtest", "frontier", "example", "methods", "bench", "bench list", "bench run",
    "bench scale", "cluster head", "cluster worker", "cluster nodes", "cluster stop", "cluster script",
    "cluster submit", "cluster status", "cluster cancel",
)  # fmt: skip


def signatures():
    """Each public name, and each parameter with its kind, its place if that counts, and its default."""
    names = []
    for name in slotwright.__all__:
        names.append(name)
        member = getattr(slotwright, name)
        if not inspect.isfunction(member):
            continue
        for place, parameter in enumerate(inspect.signature(member).parameters.values()):
            where = place if parameter.kind is parameter.POSITIONAL_OR_KEYWORD else parameter.kind.name.lower()
            default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
            names.append(f"{name}({where}: {parameter.name}{default})")
    return names


def flags():
    """Each flag of each command."""
    return [
        f"{command} {flag}"
        for command in COMMANDS
        for flag in sorted(
            set(re.findall(r"--[a-z][a-z-]*[a-z]", run(*command.split(), "--help").out.split("Options:")[1]))
        )
    ]


def methods():
    """Each method, and each value of its options."""
    names = []
    for model, listed in run("methods", "--json").json.items():
        for method in listed:
            names.append(f"{model} {method['name']}")
            for key, option in method["options"].items():
                names += [f"{model} {method['name']} {key}={choice}" for choice in option["choices"]]
    return names


def documents(folder):
    """What each verb returns for the problem in a folder, which has a history beside it."""
    problem = slotwright.load(folder / "problem.toml")
    method = "columns" if problem.model == "rooms" else None
    result = slotwright.plan(problem, method=method)
    return {
        "plan": result,
        "evaluate": slotwright.evaluate(problem, result),
        "frontier": slotwright.frontier(problem, [0.2, 0.5]),
        "backtest": slotwright.backtest(problem, "2025-03-19", time_limit=20),
        "fit": slotwright.fit(folder.parent / "history.csv", type="Procedure", duration="Minutes", date="Date"),
    }


def keys(value, path=""):
    """The path of each key in some JSON, but for the headings of a finding's table."""
    found = set()
    if isinstance(value, dict):
        for key, item in value.items():
            found.add(f"{path}{key}")
            if key != "rows":
                found |= keys(item, f"{path}{key}.")
    elif isinstance(value, list):
        for item in value:
            found |= keys(item, path)
    return found


def members(document):
    """The attributes that the manual lists, and that this result has."""
    listed = (
        "data to_json findings warnings to_html write schedule objective holdout status stopped_by bound gap seconds "
        "broken_rules types skipped write_starter days realised_risk points read"
    )
    return [name for name in listed.split() if hasattr(document, name)]
