"""Commands that check a survey, package it, or draft its analysis."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from deltakit_validators.errors import InvalidDataError, SettingsError

from . import terminal as t
from .terminal import say, tell

if TYPE_CHECKING:
    from deltakit_validators.survey import Survey

SurveyPath = Annotated[
    Path, typer.Argument(help="A folder, datapackage.json, workbook, zip archive or single table.")
]
Profiles = Annotated[
    list[Path] | None, typer.Option("--profile", help="A programme's own Table Schema. Repeatable.")
]
Strict = Annotated[bool, typer.Option("--strict", help="Make warnings fail too.")]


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
    out: t.OutFolder,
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
