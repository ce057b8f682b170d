"""Commands on survey files."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from deltakit_validators.errors import InvalidDataError, SettingsError

from . import terminal as t
from .terminal import say, tell

if TYPE_CHECKING:
    from deltakit_validators.importers.ledger import Imported
    from deltakit_validators.survey import Survey

SurveyPath = Annotated[
    Path, typer.Argument(help="A folder, datapackage.json, workbook, zip archive or single table.")
]
Profiles = Annotated[
    list[Path] | None, typer.Option("--profile", help="A programme's own Table Schema. Repeatable.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Make warnings fail too.")]
OutFolder = Annotated[Path, typer.Option("--out", help="The folder to write to.")]


def _verdict(survey: "Survey", strict: bool) -> str:
    sizes = ", ".join(f"{name} {len(table):,}" for name, table in survey.tables.items()) or "none"
    return (
        f"{'Valid' if survey.findings.passes(strict) else 'Not valid'}: "
        f"{survey.findings.tally()}. Rows read: {sizes}."
    )


def _report(survey: "Survey", strict: bool) -> str:
    notes = [f"Note: {note}" for note in survey.findings.notes]
    return "\n\n".join([*survey.findings.summaries(), *notes, _verdict(survey, strict)])


def validate(
    path: SurveyPath,
    profile: Profiles = None,
    strict: Strict = False,
    as_json: t.AsJson = False,
    csv: Annotated[
        Path | None, typer.Option("--csv", help="Also write every finding as CSV.")
    ] = None,
    html: t.Html = None,
    encoding: t.Encoding = None,
    delimiter: t.Delimiter = None,
    decimal: t.Decimal = None,
    date_order: t.DateOrder = None,
    missing: t.Missing = None,
    not_missing: t.NotMissing = None,
) -> None:
    """Check a survey against the standard and its rules."""
    from deltakit_validators import output, survey

    options = t.read_options(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
        missing=missing,
        not_missing=not_missing,
    )
    found = survey.validate(path, options, profile or [])
    if csv or html:
        from ..report.findings import findings_frame, findings_page
        from ..report.html import render_html

        files = {csv: output.spreadsheet_csv(findings_frame(found.findings))} if csv else {}
        if html:
            files[html] = render_html(
                findings_page(found.findings, path.resolve().name, _verdict(found, strict))
            )
        output.refuse_overwriting(
            files, [path, *(table.path for table in found.tables.values() if table.path)]
        )
        output.write_files(files)
    if as_json:
        t.say_json(found.findings.as_dict(strict))
    else:
        say(_report(found, strict))
    t.finish(found.findings.passes(strict))


def package(
    path: SurveyPath,
    out: OutFolder,
    title: Annotated[str | None, typer.Option(help="The survey's name.")] = None,
    profile: Profiles = None,
    strict: Strict = False,
    encoding: t.Encoding = None,
    delimiter: t.Delimiter = None,
    decimal: t.Decimal = None,
    date_order: t.DateOrder = None,
    missing: t.Missing = None,
    not_missing: t.NotMissing = None,
) -> None:
    """Write a valid survey as a Frictionless Data Package with hashes."""
    from deltakit_validators import survey
    from deltakit_validators.package import write_package

    options = t.read_options(
        encoding=encoding,
        delimiter=delimiter,
        decimal=decimal,
        date_order=date_order,
        missing=missing,
        not_missing=not_missing,
    )
    found = survey.validate(path, options, profile or [], check_hashes=False)
    say(_report(found, strict))
    if not found.findings.passes(strict):
        raise InvalidDataError("Nothing was packaged. Mend the findings above first.")
    t.tell_written(write_package(found, out, title or path.resolve().stem), out)


def init(
    path: SurveyPath,
    out: Annotated[
        Path | None,
        typer.Option(
            "--out",
            help="The file to write. By default analysis.toml beside the data; - prints it.",
        ),
    ] = None,
    encoding: t.Encoding = None,
    decimal: t.Decimal = None,
    date_order: t.DateOrder = None,
    missing: t.Missing = None,
) -> None:
    """Draft a commented analysis file from a survey's columns."""
    from deltakit_validators.output import write_files

    from ..draft import draft_analysis

    options = t.read_options(
        encoding=encoding, decimal=decimal, date_order=date_order, missing=missing
    )
    if out == Path("-"):
        say(draft_analysis(path, Path(), options))
        return
    folder = out or (path if path.is_dir() else path.parent)
    target = folder / "analysis.toml" if out is None or out.is_dir() else out
    if target.exists():
        raise SettingsError(
            f"{target} exists, and was left as it is. Name another file with --out."
        )
    text = draft_analysis(path, target.parent, options)
    write_files({target: text})
    say(text)
    tell(f'Wrote {target}. Edit it, then run: deltakit index "{target}"')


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
    out: OutFolder,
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
    out: OutFolder,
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


def allocate(
    path: Annotated[
        Path,
        typer.Argument(
            help="An analysis file that names strata, a strata table, or a survey folder."
        ),
    ],
    stations: Annotated[
        int,
        typer.Option(
            "--stations", "--n", "-n", min=1, max=10**9, help="How many stations to share."
        ),
    ],
    method: Annotated[
        Literal["area", "shares", "neyman"] | None,
        typer.Option(help="By default area, or shares if any are given."),
    ] = None,
    share: Annotated[
        list[str] | None, typer.Option(help="A group's share, such as inner=30. Repeatable.")
    ] = None,
    by: Annotated[
        str, typer.Option(help="The column of the strata table that the shares name.")
    ] = "stratum",
    minimum: Annotated[int, typer.Option(min=0, help="The fewest stations in any stratum.")] = 0,
    as_json: t.AsJson = False,
) -> None:
    """Share stations among strata: by area, by given shares, or optimally."""
    from .. import allocation
    from ..report.formatting import plain_text

    pairs = [text.rpartition("=") for text in share or []]
    shares = dict(
        zip(
            (name for name, _, _ in pairs),
            t.numbers([value.replace(",", ".") for _, _, value in pairs], "--share"),
            strict=True,
        )
    )
    method = method or ("shares" if shares else "area")
    if bool(shares) != (method == "shares") or not all(
        0 <= value < math.inf for value in shares.values()
    ):
        raise SettingsError(
            "--method shares goes with --share NAME=NUMBER for each group, none negative."
        )
    table = allocation.allocate_from(path, stations, method, shares, by, minimum)
    if as_json:
        t.say_json(table)
    else:
        say(plain_text(table))
    if thin := int((table["stations"] < 2).sum()):
        tell(
            f"Warning: {thin} of the strata get fewer than two stations, and so no variance. "
            "Use --minimum 2."
        )
