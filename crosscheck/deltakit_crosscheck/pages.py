"""The verdicts as documents, which are printed or written as pages."""

from dataclasses import asdict

import pandas as pd

from deltakit.report.document import (
    Block,
    Bullets,
    Code,
    Document,
    Heading,
    Paragraph,
    Picture,
    Table,
)

from .published.audit import Audit
from .published.compare import Comparison
from .reconcile import Reconciliation
from .stages import Crosscheck


def picture(table: pd.DataFrame, other: str, scaled: bool = False) -> Picture:
    from deltakit.report import series_figures, style

    with style.styled():
        figure = series_figures.comparison_figure(table, other, scaled)
    return Picture("comparison", f"The index from deltakit and from {other}.", style.saved(figure))


def crosscheck_page(title: str, check: Crosscheck) -> Document:
    stages = pd.DataFrame(map(asdict, check.stages))
    for name in ("difference", "tolerance"):
        stages[name] = [f"{value:.1e}".replace("nan", "") for value in stages[name]]
    route = (
        f"{check.refit.figures['r_version']}, through {check.refit.route}. {check.refit.note}"
    ).strip()
    blocks: list[Block] = [
        Paragraph(route),
        Table("stages", "The largest relative difference at each stage.", stages),
        Heading("Unchecked"),
        Bullets(check.unchecked),
    ]
    return Document(f"Cross-check: {title}", check.verdict, blocks)


def _comparison_blocks(comparison: Comparison) -> list[Block]:
    return [
        Bullets([*comparison.diagnosis().values(), *comparison.table.notes]),
        Table(
            "comparison",
            f"The analysis (ours) and {comparison.table.file} (theirs).",
            comparison.by_year(),
        ),
    ]


def comparison_page(title: str, comparison: Comparison) -> Document:
    return Document(f"Comparison: {title}", comparison.verdict, _comparison_blocks(comparison))


def reconciliation_page(title: str, found: Reconciliation) -> Document:
    document = Document(f"Reconciliation: {title}", found.verdict)
    if found.best.changes:
        lead = (
            "Change these lines in the analysis file:"
            if found.reproduced
            else "The nearest set has these lines:"
        )
        document.add(Paragraph(lead), Code(found.best.lines()))
    document.add(Table("ranking", "The best sets of conventions.", found.ranking()))
    document.add(*_comparison_blocks(found.best.comparison), Bullets(found.notes))
    return document


def audit_page(found: Audit) -> Document:
    problems = [
        f"line {p.line} ({p.year}), column {p.column}: {p.printed} is printed, but {p.message}"
        for p in found.problems
    ]
    checks = [f"Checked: {text}" for text in found.checks]
    return Document("Audit", found.verdict, [Bullets([*problems, *checks, *found.table.notes])])
