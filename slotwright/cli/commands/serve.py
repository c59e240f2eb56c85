"""`slotwright serve`"""

import contextlib
import signal
import threading
from pathlib import Path
from typing import Annotated

import typer

from slotwright.cli import options


def command(
    problem: Annotated[
        Path | None, typer.Argument(metavar="[PROBLEM]", help="A problem file to start from.", show_default=False)
    ] = None,
    work: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Save the work there. The default is PROBLEM-work, or slotwright-work."),
    ] = None,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The default is any free port.", show_default=False)
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the page's address.")] = False,
    workers: options.Workers = None,
    address: options.Address = None,
) -> None:
    """Open the planner's page in your browser."""
    from slotwright.api import running

    running.where(None, workers, address)

    import webbrowser

    from slotwright.api.streams import note
    from slotwright.web.server import Server
    from slotwright.web.work.opening import opened, usual_folder

    problem = problem and problem.expanduser()
    with opened(work or usual_folder(problem), problem) as workspace:
        server = Server(workspace, port, {"workers": workers, "address": address})
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        # From within the folder, messages name its files without their path.
        with contextlib.chdir(workspace.folder), contextlib.suppress(KeyboardInterrupt):
            print(server.url, flush=True)
            note(f"The page is at that address, for this machine alone. The work is saved in {workspace.folder}.")
            note("Ctrl-C ends it.")
            if not no_browser:
                threading.Thread(target=webbrowser.open, args=(server.url_for_once,), daemon=True).start()
            server.run()
