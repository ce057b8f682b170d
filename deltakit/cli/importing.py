"""The import commands."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import terminal as t
from .terminal import say, tell

if TYPE_CHECKING:
    from deltakit_validators.importers.ledger import Imported


def _finish_import(imported: "Imported", out: Path, as_json: bool) -> None:
    from ..report.formatting import plain_text

    written, summary = imported.write(out), imported.ledger.summary()
    sizes = {name: len(frame) for name, frame in imported.tables.items()}
    if as_json:
        t.say_json({"tables": sizes, "ledger": summary, "notes": imported.ledger.notes})
    else:
        notes = [f"Note: {note}" for note in imported.ledger.notes]
        rows = ", ".join(f"{name} {size:,}" for name, size in sizes.items())
        say("\n".join([plain_text(summary), "", *notes, f"Rows written: {rows}."]))
    t.tell_written(written, out)
    tell(f'Next: deltakit validate "{out}"')


def import_mapping(
    mapping: Annotated[Path, typer.Argument(help="The mapping file.")],
    out: t.OutFolder,
    data: Annotated[
        Path | None, typer.Option(help="The folder of the source files, if not the mapping's own.")
    ] = None,
    as_json: t.AsJson = False,
) -> None:
    """Convert files as a TOML mapping describes."""
    from deltakit_validators.importers.mapping import import_mapping

    _finish_import(import_mapping(mapping, data), out, as_json)


def import_datras(
    files: Annotated[
        list[Path], typer.Argument(help="Exchange files with HH and HL records, zipped or not.")
    ],
    out: t.OutFolder,
    standard_species: Annotated[
        list[str] | None,
        typer.Option(
            help="A further standard species of this survey, such as WoRMS:127141. Repeatable."
        ),
    ] = None,
    as_json: t.AsJson = False,
) -> None:
    """Convert ICES DATRAS exchange files."""
    from deltakit_validators.importers.datras import import_datras

    _finish_import(import_datras(files, standard_species or []), out, as_json)
