"""A published table against itself. Each figure is taken as the interval that rounds to it."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from deltakit.core.combine import log_se
from deltakit_validators.arrays import Array

from .table import Column, PublishedTable

_USUAL_Z = (2.0, 1.96, 1.959964, 1.645, 1.644854, 1.0)
Interval = tuple[Array, Array]


@dataclass(frozen=True)
class Problem:
    year: int
    line: int
    column: str
    printed: str
    message: str


@dataclass
class Audit:
    """`checks` says what could be checked; with none, the table has neither passed nor failed."""

    table: PublishedTable
    checks: list[str] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)
    z: float | None = None

    @property
    def verdict(self) -> str:
        if self.problems:
            return f"{self.table.file} does not agree with itself."
        if not self.checks:
            return (
                f"{self.table.file} has nothing to check: that needs limits with a CV, "
                "a scaled index, or a frequency with n."
            )
        return f"{self.table.file} agrees with itself, within rounding."

    def flag(self, row: int | np.integer, column: Column, message: str) -> None:
        year, line = int(self.table.years[row]), int(self.table.lines[row])
        if not any((p.year, p.column) == (year, column.header) for p in self.problems):
            self.problems.append(Problem(year, line, column.header, column.texts[row], message))

    def as_dict(self) -> dict[str, Any]:
        return {
            "consistent": not self.problems if self.checks else None,
            "verdict": self.verdict,
            "z": self.z,
            "checks": self.checks,
            "problems": [asdict(problem) for problem in self.problems],
            "notes": self.table.notes,
        }


def audit(table: PublishedTable) -> Audit:
    found, columns = Audit(table), table.columns
    with np.errstate(all="ignore"):
        for centre, prefix in (("index", ""), ("scaled", "scaled_")):
            if {centre, f"{prefix}lower", f"{prefix}upper", "cv"} <= set(columns):
                _check_limits(
                    found, *(columns[r] for r in (centre, "cv", f"{prefix}lower", f"{prefix}upper"))
                )
        if {"index", "scaled"} <= set(columns):
            _check_scaling(found, columns["index"], columns["scaled"])
        if {"index", "se", "cv"} <= set(columns):
            index, se, cv = (columns[role] for role in ("index", "se", "cv"))
            found.checks.append("the CV against the standard error")
            for row in np.flatnonzero(
                _apart(cv, (se.low / index.high, se.high / index.low)) & (index.low > 0)
            ):
                found.flag(
                    row, cv, f"SE over the index is {se.values[row] / index.values[row]:.6g}"
                )
        if {"frequency", "n"} <= set(columns):
            _check_frequency(found, columns["frequency"], columns["n"], columns.get("n_positive"))
    found.problems.sort(key=lambda problem: problem.line)
    return found


def _apart(column: Column, interval: Interval) -> Array:
    return np.asarray((column.high < interval[0]) | (column.low > interval[1]))


def _floor(values: Array) -> Array:
    return np.asarray(np.maximum(values, 0))


def _most_shared(low: Array, high: Array) -> tuple[float, float]:
    """The stretch that lies in the most intervals."""
    cover = (low[None, :] <= low[:, None]) & (low[:, None] <= high[None, :])
    best = int(np.argmax(cover.sum(axis=1)))
    return float(low[best]), float(high[cover[best]].min(initial=np.inf))


def _check_limits(found: Audit, centre: Column, cv: Column, lower: Column, upper: Column) -> None:
    usable = (
        (centre.values > 0)
        & (cv.values != 0)
        & np.isfinite(cv.values + lower.values + upper.values)
    )
    if not usable.any():
        return
    spreads = log_se(_floor(cv.low)), log_se(cv.high)
    # The values of z under which each limit, and the two together, could have been printed.
    reaches = [
        (np.log(_floor(centre.low) / lower.high), np.log(centre.high / _floor(lower.low))),
        (np.log(_floor(upper.low) / centre.high), np.log(upper.high / _floor(centre.low))),
        (np.log(_floor(upper.low) / lower.high) / 2, np.log(upper.high / _floor(lower.low)) / 2),
    ]
    ranges = [(near / spreads[1], far / spreads[0]) for near, far in reaches]
    low, high = (np.concatenate([pair[end][usable] for pair in ranges[:2]]) for end in (0, 1))
    shared = _most_shared(low, high)
    z = max(
        [*_USUAL_Z, shared[0] if np.isinf(shared[1]) else sum(shared) / 2],
        key=lambda z: int(((low <= z) & (z <= high)).sum()) + (z in _USUAL_Z),
    )
    found.z = round(z, 4)
    found.checks.append(
        f"{lower.header} and {upper.header} against {centre.header} and the CV, "
        f"with z = {found.z:g}"
    )

    lower_off, upper_off, width_off = (~((a <= z) & (z <= b)) & usable for a, b in ranges)
    middle = np.sqrt(_floor(lower.low) * _floor(upper.low)), np.sqrt(lower.high * upper.high)
    middle_off = _apart(centre, middle) & usable
    spread = np.exp(z * log_se(cv.values))
    for row in np.flatnonzero(lower_off | upper_off | width_off | middle_off):
        implied = np.sqrt(np.expm1((np.log(upper.values[row] / lower.values[row]) / (2 * z)) ** 2))
        # Each suspect is cleared or not by the one relation that does not involve it.
        suspects = [
            (lower, upper_off, f"the index and CV give {centre.values[row] / spread[row]:.6g}"),
            (upper, lower_off, f"the index and CV give {centre.values[row] * spread[row]:.6g}"),
            (cv, middle_off, f"the limits give {implied:.6g}"),
            (
                centre,
                width_off,
                f"the limits give {np.sqrt(lower.values[row] * upper.values[row]):.6g}",
            ),
        ]
        likely = [(column, text) for column, cleared, text in suspects if not cleared[row]]
        for column, text in likely or [
            (centre, "the index, CV and limits do not fit, in more than one cell")
        ]:
            found.flag(
                row, column, text + " (or another cell of this row is off)" * (len(likely) > 1)
            )


def _check_scaling(found: Audit, index: Column, scaled: Column) -> None:
    rows = np.flatnonzero(np.isfinite(index.values + scaled.values))
    if len(rows) < 2:
        return
    low, high = _floor(index.low) / scaled.high, index.high / _floor(scaled.low)
    shared = _most_shared(low[rows], high[rows])
    odd = rows[~((low[rows] <= shared[0]) & (shared[0] <= high[rows]))]
    divisor = float(np.nanmedian(index.values / scaled.values))
    flagged = {problem.year for problem in found.problems if problem.column == scaled.header}
    vouched = "scaled_lower" in found.table.columns and "cv" in found.table.columns
    for row in (row for row in odd if found.table.years[row] not in flagged):
        mean_holds = (
            abs(np.nanmean(index.values) - divisor) < abs(np.nanmean(scaled.values) - 1) * divisor
        )
        if not vouched and mean_holds:
            found.flag(row, scaled, f"the index gives {index.values[row] / divisor:.6g}")
        else:
            found.flag(row, index, f"the scaled index gives {scaled.values[row] * divisor:.6g}")
    for name, summary in (("mean", np.nanmean), ("maximum", np.nanmax)):
        if len(odd) or (summary(index.low) <= shared[1] and shared[0] <= summary(index.high)):
            found.checks.append(f"{scaled.header} against {index.header} over its {name}")
            return
    found.checks.append(f"{scaled.header} against {index.header}")
    found.flag(
        rows[0],
        scaled,
        f"the whole column is the index over {divisor:.6g}, "
        f"but its mean is {np.nanmean(index.values):.6g}",
    )


def _check_frequency(found: Audit, frequency: Column, n: Column, positives: Column | None) -> None:
    found.checks.append(
        f"{frequency.header} against {n.header}" + (f" and {positives.header}" if positives else "")
    )
    count = frequency.values * n.values
    whole = np.round(count)
    impossible = (
        _apart(frequency, (whole / n.values,) * 2) | (frequency.low > 1) | (n.values % 1 > 0)
    )
    if positives is None:
        for row in np.flatnonzero(impossible):
            found.flag(
                row,
                frequency,
                f"no whole number of {n.header} = {n.texts[row]} stations gives it; "
                "one of the two is off",
            )
        return
    ratio = positives.values / n.values
    for row in np.flatnonzero(_apart(frequency, (ratio, ratio))):
        total = np.round(positives.values / frequency.values)
        if not impossible[row]:
            found.flag(
                row,
                positives,
                f"{frequency.header} and {n.header} give {whole[row]:.0f} (or "
                f"{frequency.header} is off)",
            )
        elif not _apart(frequency, (positives.values / total,) * 2)[row]:
            found.flag(
                row,
                n,
                f"{frequency.header} and {positives.header} give {total[row]:.0f} (or "
                f"{frequency.header} is off)",
            )
        else:
            found.flag(row, frequency, f"{positives.header} over {n.header} is {ratio[row]:.6g}")
