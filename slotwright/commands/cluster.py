"""`slotwright cluster`: batch jobs, and nodes started by hand."""

import typer

app = typer.Typer(help="Write and submit batch jobs, and start and stop nodes.", no_args_is_help=True)
