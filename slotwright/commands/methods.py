"""`slotwright methods`"""

from json import dumps
from typing import Any

from slotwright.commands import options
from slotwright.masters.catalog import QUESTIONS, methods_of, spelled
from slotwright.masters.method import Method


def command(json: options.Json = False) -> None:
    """List the methods and their options, by model."""
    from slotwright.terminal.printing import say, table

    if json:
        print(dumps({model: [_described(model, each) for each in methods_of(model)] for model in QUESTIONS}, indent=2))
        return
    for model, question in QUESTIONS.items():
        methods = methods_of(model)
        say(f"{model}: {question}", "bold")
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
        "default": method is methods_of(model)[0],
        "summary": method.summary,
        "options": {key: {"choices": each.choices, "summary": each.summary} for key, each in method.options.items()},
    }
