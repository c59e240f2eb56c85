"""`slotwright methods`"""

from json import dumps
from typing import TYPE_CHECKING, Any

from slotwright.cli import options

if TYPE_CHECKING:
    from slotwright.masters.model import Model


def command(json: options.Json = False) -> None:
    """List the methods and their options, by model."""
    from slotwright.cli.terminal.printing import say
    from slotwright.masters.registry import MODELS

    if json:
        print(dumps({name: _describe_methods(model) for name, model in MODELS.items()}, indent=2))
        return
    for model in MODELS.values():
        _show_methods(model)
    say("The default method is the first that can take the problem. An option's default is its first value.")


def _show_methods(model: "Model") -> None:
    from slotwright.cli.terminal.printing import say, table
    from slotwright.masters.choice import spelled

    method_rows = []
    option_summaries = {}  # an option of several methods is listed once
    for method in model.methods:
        method_rows.append({"--method": method.name, "what it is": method.summary, "options": " ".join(method.options)})
        for key, option in method.options.items():
            choices = "|".join(map(spelled, option.choices))
            option_summaries[f"{key}={choices}"] = option.summary
    say(f"{model.name}: {model.question}", "bold")
    table(method_rows)
    table([{"--option": usage, "what it sets": summary} for usage, summary in option_summaries.items()])
    say()


def _describe_methods(model: "Model") -> list[dict[str, Any]]:
    described = []
    for method in model.methods:
        choices = {
            key: {"choices": option.choices, "summary": option.summary} for key, option in method.options.items()
        }
        is_default = method is model.methods[0]
        described.append({"name": method.name, "default": is_default, "summary": method.summary, "options": choices})
    return described
