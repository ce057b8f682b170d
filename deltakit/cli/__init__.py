"""The command line. Each command imports what it needs when it runs, so that help is instant."""

import io
import os
import sys
from typing import Annotated

import typer

from deltakit_validators.errors import DeltakitError

from ..version import VERSION
from . import allocating, exporting, fitting, importing, proof, surveys
from .terminal import say, tell

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
importers = typer.Typer(
    no_args_is_help=True, rich_markup_mode=None, help="Turn an agency's files into the standard."
)
importers.command("mapping")(importing.import_mapping)
importers.command("datras")(importing.import_datras)
app.add_typer(importers, name="import")
for command in (
    *(fitting.demo, surveys.validate, surveys.package, surveys.init, fitting.index, fitting.batch),
    *(
        exporting.export,
        allocating.allocate,
        proof.crosscheck,
        proof.compare,
        proof.reconcile,
        proof.audit,
        proof.check,
    ),
):
    app.command()(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        say(f"deltakit {VERSION}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Abundance indices from fisheries surveys.

    Exit status: 0, all is well; 1, invalid data or a mismatch; 2, it could not run.
    """


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Whatever goes wrong ends as one message, never a traceback."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(arguments, prog_name="deltakit")
    except Exception as error:
        if os.environ.get("DELTAKIT_DEBUG"):
            raise
        tell(f"Error: {_explain(error)}")
        sys.exit(error.exit_status if isinstance(error, DeltakitError) else 2)


def _explain(error: Exception) -> str:
    if isinstance(error, DeltakitError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Close other programs, or use fewer years or terms."
    if isinstance(error, OSError):
        return f"{error.filename or 'A file'} cannot be used: {error.strerror or error}."
    return (
        f"deltakit met a case that it does not handle ({type(error).__name__}: {error}). "
        "Please report it, with the output under DELTAKIT_DEBUG=1."
    )
