"""Fitting one submodel."""

from dataclasses import dataclass

import numpy as np

from deltakit_validators.arrays import Array, group_ids
from deltakit_validators.errors import counted

from ..errors import ModelError, SeparationError
from . import reml
from .cells import Cells, collapse
from .design import Design, build_design
from .families import Family
from .glm import Glm, fit_glm
from .stations import Stations
from .terms import YEAR, ModelSpec, Term, label

_ITERATIONS = 300
_INTERLEAVED = 30
_SETTLED = 1e-9


@dataclass(frozen=True)
class Fit:
    """A fitted submodel. `eta` is per cell; `solution` is that of the last working model.

    `exact` marks a model with no residual variation at all, such as one fish at every station.
    """

    spec: ModelSpec
    cells: Cells
    design: Design
    family: Family
    eta: Array
    solution: reml.Solution
    iterations: int
    exact: bool = False

    @property
    def n(self) -> int:
        return len(self.cells.y)

    @property
    def beta(self) -> Array:
        return np.asarray(self.solution.effects[: self.design.rank])

    @property
    def covariance(self) -> Array:
        rank = self.design.rank
        return np.asarray(self.solution.k[:rank, :rank] * (not self.exact))

    @property
    def components(self) -> dict[Term, float]:
        return dict(zip(self.design.random, self.solution.theta.tolist(), strict=False))

    @property
    def phi(self) -> Array:
        """The residual variance or dispersion of each year."""
        return np.broadcast_to(self.solution.phi * (not self.exact), len(self.cells.years))

    @property
    def residual_df(self) -> int:
        return self.n - self.design.rank - sum(self.design.added_ranks)


def fit_submodel(stations: Stations, rows: Array, spec: ModelSpec, quick: bool = False) -> Fit:
    """Fit a submodel to some rows. `quick` is for fits that are repeated many times."""
    cells = collapse(stations, rows, spec)
    design = build_design(cells, spec)
    if spec.family in ("binomial", "negative-binomial"):
        _refuse_separated_levels(cells, design, spec)
    _refuse_saturation(cells, design, spec)
    with np.errstate(all="ignore"):
        glm = fit_glm(design.x, cells, spec.family, quick=quick or bool(design.random))
        if not glm.converged:
            raise _failure(glm, cells, design, spec)
        try:
            return _with_variances(glm, cells, design, spec)
        except reml.RunawayError as error:
            raise ModelError(
                f"The {spec.part} submodel did not converge: the dispersion of year "
                f"{cells.factors[YEAR].levels[error.group]} runs away, as it does when a year has "
                "few catches, or one where the species is otherwise absent. "
                'Use dispersion = "common".'
            ) from error
        except np.linalg.LinAlgError as error:
            raise _no_convergence(design, spec) from error


def _with_variances(glm: Glm, cells: Cells, design: Design, spec: ModelSpec) -> Fit:
    """Restricted pseudo-likelihood, which for a normal response is plain REML."""
    family, eta = glm.family, glm.eta
    groups = cells.factors[YEAR].codes if spec.dispersion == "year" else None
    blocks = list(design.random.values())

    def problem_at(eta: Array) -> reml.Problem:
        working = family.working(cells, eta)
        return reml.Problem(design.m, blocks, working, groups, spec.dispersion == "none")

    problem = problem_at(eta)
    if spec.family in ("lognormal", "gamma") and np.allclose(
        cells.y, family.mean(eta)[cells.of_row], rtol=1e-10, atol=1e-10 * (spec.family != "gamma")
    ):
        unit = np.r_[np.zeros(len(blocks)), np.ones(len(problem.grams))]
        return Fit(spec, cells, design, family, eta, reml.Solution(problem, unit), 1, exact=True)
    solution = reml.first_guess(problem)
    if not blocks and groups is None:
        return Fit(spec, cells, design, family, eta, solution, 1)
    if spec.family == "lognormal":
        solution = reml.optimize(solution)
        return Fit(spec, cells, design, family, solution.fitted, solution, 1)
    for iteration in range(1, _ITERATIONS + 1):
        # One variance step for each working model reaches the same point with far less work.
        step = reml.improve(solution)
        solution = step.solution if iteration < _INTERLEAVED else reml.optimize(step.solution)
        drift = solution.fitted - eta
        if np.abs(drift).max() < _SETTLED * 10 and step.size < _SETTLED * 100:
            return Fit(spec, cells, design, family, solution.fitted, solution, iteration)
        # Damping stops the overshoot and see-saw that sparse data can cause.
        eta = eta + drift * min(1 if iteration < _INTERLEAVED else 0.7, 3 / np.abs(drift).max())
        solution = reml.Solution(problem_at(eta), solution.theta)
    raise np.linalg.LinAlgError("the linear predictor did not settle")


def _refuse_separated_levels(cells: Cells, design: Design, spec: ModelSpec) -> None:
    for block in design.blocks:
        if block.covariates or not block.factors:
            continue
        ids, _ = group_ids([cells.factors[name].codes for name in block.factors])
        n, positives = np.bincount(ids, cells.n), np.bincount(ids, cells.positives)
        lopsided = np.flatnonzero(
            (positives == 0) | ((positives == n) & (spec.family == "binomial"))
        )
        if len(lopsided):
            group = lopsided[0]
            where = cells.describe(block.term, int(np.argmax(ids == group)))
            outcome = "positive" if positives[group] else "zero"
            others = f" {len(lopsided) - 1} more levels are like it." if len(lopsided) > 1 else ""
            raise SeparationError(
                f"The {spec.part} submodel cannot estimate {label(block.term)}: all "
                f"{n[group]:.0f} stations with {where} are {outcome} (separation).{others} "
                + _separation_remedy(block.term, spec),
                block.term,
            )


def _separation_remedy(term: Term, spec: ModelSpec) -> str:
    random = "list it under random, " if len(term) > 1 and spec.family == "binomial" else ""
    return (
        f"Drop the term from [{spec.part}], {random}merge levels with groups under [derive], "
        "or leave those stations out with keep."
    )


def _refuse_saturation(cells: Cells, design: Design, spec: ModelSpec) -> None:
    parameters = design.rank + sum(design.added_ranks)
    if len(cells.y) <= parameters:
        raise ModelError(
            f"The {spec.part} submodel has {counted(len(cells.y), 'station')} for "
            f"{counted(parameters, 'effect')}, "
            "which leaves nothing to estimate a variance from. Use fewer terms, or more data."
        )
    if spec.dispersion == "year":
        year = cells.factors[YEAR]
        if len(lone := np.flatnonzero(year.count(cells.n) < 2)):
            raise ModelError(
                f"The {spec.part} submodel has one station in {year.levels[lone[0]]}, too few for "
                'a dispersion of its own. Use dispersion = "common".'
            )


def _failure(glm: Glm, cells: Cells, design: Design, spec: ModelSpec) -> ModelError:
    """Name the term that does most to push fitted values to their bounds."""
    if not glm.separated.any() or spec.family == "gamma":
        return _no_convergence(design, spec)
    sample = np.linspace(0, len(cells) - 1, min(len(cells), 5000)).astype(int)
    x = design.x[sample] if isinstance(design.x, np.ndarray) else design.x[sample].toarray()
    direction = np.zeros(len(design.kept))
    direction[design.kept] = np.linalg.lstsq(x, glm.drift[sample], rcond=None)[0]
    pushes = np.abs(direction * design.scales)
    blocks = [
        b for b in design.blocks[1:] if pushes[b.columns].max(initial=0) > 1e-3 * pushes.max()
    ]
    worst = max(
        blocks or design.blocks,
        key=lambda b: (b.term != (YEAR,), len(b.term), pushes[b.columns].sum()),
    )
    cell = int(np.argmax(np.abs(glm.drift)))
    return SeparationError(
        f"The {spec.part} submodel cannot estimate {label(worst.term)}: with the other terms it "
        f"predicts {cells.n[glm.separated].sum():.0f} stations perfectly (separation), such as "
        f"those with {cells.describe(tuple(cells.factors), cell)}. "
        + _separation_remedy(worst.term, spec),
        worst.term,
    )


def _no_convergence(design: Design, spec: ModelSpec) -> ModelError:
    if design.random or spec.dispersion == "year":
        suspects = [f"the random term {label(term)}" for term in design.random]
        suspects += ["dispersion by year"] * (spec.dispersion == "year")
        steadier = "none" if spec.family == "binomial" and spec.dispersion == "common" else "common"
        alternative = f', or try dispersion = "{steadier}"' * (steadier != spec.dispersion)
        return ModelError(
            f"The {spec.part} submodel did not converge: the data are too sparse for "
            f"{' and '.join(suspects)}. Simplify the model{alternative}."
        )
    return ModelError(
        f"The {spec.part} submodel did not converge with {', '.join(map(label, spec.fixed))}. "
        "Drop a term, or check the covariates for extreme values."
    )
