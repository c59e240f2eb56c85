"""`slotwright methods`"""

from json import dumps
from typing import Any

from slotwright.cli.commands import options
from slotwright.masters.choice import spelled
from slotwright.masters.method import Method
from slotwright.masters.registry import MODELS


def command(json: options.Json = False) -> None:
    """List the methods and their options, by model."""
    from slotwright.cli.terminal.printing import say, table

    if json:
        print(dumps({model: [_described(model, each) for each in MODELS[model].methods] for model in MODELS}, indent=2))
        return
    for model in MODELS.values():
        methods = model.methods
        say(f"{model.name}: {model.question}", "bold")
        table(
            [{"--method": each.name, "what it is": each.summary, "options": " ".join(each.options)} for each in methods]
        )
        settings = {
            f"{key}={'|'.join(map(spelled, option.choices))}": option.summary
            for each in methods
            for key, option in each.options.items()
        }
        table([{"--option": key, "what it sets": summary} for key, summary in settings.items()])
        say()
    say("The first method of a model, and the first value of an option, is the default.")


def _described(model: str, method: Method) -> dict[str, Any]:
    return {
        "name": method.name,
        "default": method is MODELS[model].methods[0],
        "summary": method.summary,
        "options": {key: {"choices": each.choices, "summary": each.summary} for key, each in method.options.items()},
    }
