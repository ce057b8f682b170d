"""The analysis file. It is data: nothing in it is evaluated."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PrivateAttr, model_validator

from deltakit_validators import limits
from deltakit_validators.reading.options import ReadOptions
from deltakit_validators.settings import (
    Labels,
    Names,
    Number,
    Settings,
    Whole,
    read_toml,
    resolve_path,
)

Margins = Literal["equal", "observed", "working", "positive", "by-year"]
Dispersion = Literal["common", "none", "year"]
DfRule = Literal["containment", "kenward-roger"]
BackTransform = Literal["lo", "half-variance", "none"]
Covariance = Literal["full", "none", "legacy"]
Positive = Annotated[Number, Field(gt=0)]


def _family_name(name: Any) -> Any:
    spellings = ("negbin", "negative_binomial", "negative binomial")
    return "negative-binomial" if name in spellings else name


Family = Annotated[
    Literal["lognormal", "gamma", "negative-binomial"], BeforeValidator(_family_name)
]


class Submodel(Settings):
    """The `[presence]` or `[positive]` table. Options left as None take that part's default."""

    fixed: Names = ["year"]
    random: Names = []
    margins: Margins | None = None
    dispersion: Dispersion | None = None
    df: DfRule = "containment"
    family: Family | None = None
    select: Literal["forward", "backward"] | None = None
    alpha: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    min_gain: Annotated[Number, Field(ge=0)] = 1.0
    interactions: bool | None = None
    year_interactions: Literal["random", "fixed"] = "random"
    separation: Literal["reject", "allow"] = "reject"


class IndexOptions(Settings):
    """The `[index]` table."""

    back_transform: BackTransform | None = None
    covariance: Covariance | None = None
    variance: Literal["analytic", "jackknife", "bootstrap"] = "analytic"
    z: Positive = 2.0
    min_positives: Annotated[Whole, Field(ge=0)] = 1
    replicates: Annotated[Whole, Field(ge=10, le=100_000)] = 1000
    seed: Annotated[Whole, Field(ge=0)] = 1


class Data(Settings):
    """The `[data]` table."""

    stations: str | None = None
    catch: str | None = None
    table: str | None = None
    lengths: str | None = None
    strata: str | None = None
    profiles: Names = []
    species: Labels = []
    response: str = "count"
    years: tuple[Whole, Whole] | None = None
    effort: Names = []
    per: Positive = 1.0
    unit: str | None = None
    keep: dict[str, Labels] = {}
    require: Names = []
    classes: Names = []

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.table and (self.stations or self.catch):
            raise ValueError("give either table, or stations and catch, not both")
        if not self.table and not (self.stations and self.catch):
            raise ValueError('name the files: stations = "..." and catch = "...", or table = "..."')
        if self.years and not 0 <= self.years[1] - self.years[0] < limits.YEARS:
            raise ValueError("years is the first and the last year, such as [1989, 2011]")
        return self


class Derive(Settings):
    """One `[derive.NAME]` table: a new column made from another."""

    source: str = Field(alias="from")
    breaks: list[Number] | None = None
    labels: Labels | None = None
    groups: dict[str, Labels] | None = None
    take: Literal["month", "season", "hour", "day-night", "log"] | None = None
    seasons: dict[str, list[Annotated[Whole, Field(ge=1, le=12)]]] | None = None
    day: tuple[Number, Number] | None = None
    to: str | None = None
    unit: Literal["hours", "minutes"] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(bool(kind) for kind in (self.breaks, self.groups, self.take, self.to)) != 1:
            raise ValueError("give exactly one of breaks, groups, take and to")
        for key, needs, met in (
            ("labels", "breaks", self.breaks),
            ("seasons", 'take = "season"', self.take == "season"),
            ("day", 'take = "day-night"', self.take == "day-night"),
            ("unit", "to", self.to),
        ):
            if getattr(self, key) is not None and not met:
                raise ValueError(f"{key} goes only with {needs}")
        if self.breaks and any(a >= b for a, b in pairwise(self.breaks)):
            raise ValueError("breaks must rise from each to the next")
        classes = len(self.breaks or []) + 1
        if self.labels is not None and not len(self.labels) == len(set(self.labels)) == classes:
            raise ValueError(
                f"these breaks make {classes} classes, each of which needs its own label"
            )
        if self.day and not 0 <= self.day[0] < self.day[1] <= 24:
            raise ValueError("day is the hours at which day begins and ends, such as [6, 18]")
        return self


def _by_sex(bound: Any) -> Any:
    if not isinstance(bound, dict):
        return {"F": bound, "M": bound}
    names = {"f": "F", "female": "F", "m": "M", "male": "M"}
    if sorted(names.get(key.lower(), "") for key in bound) != ["F", "M"]:
        raise ValueError("give one length, or one for each sex: { F = 1173, M = 1034 }")
    return {names[key.lower()]: value for key, value in bound.items()}


Bound = Annotated[dict[str, Number], BeforeValidator(_by_sex)]


class Stage(Settings):
    """The `[stage]` table: the part of the catch to index. Both bounds are inside the stage."""

    name: str = "stage"
    min_length_mm: Bound | None = None
    max_length_mm: Bound | None = None
    column: str | None = None
    values: Labels = []
    unmeasured: Literal["raise", "ignore"]

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        low, high = self.min_length_mm, self.max_length_mm
        if bool(low or high) == bool(self.column) or bool(self.column) != bool(self.values):
            raise ValueError("give min_length_mm or max_length_mm, or else column and values")
        if low and high and any(low[sex] > high[sex] for sex in low):
            raise ValueError("min_length_mm is above max_length_mm")
        return self


class Published(Settings):
    """The `[published]` table: what the analysis should reproduce."""

    table: str
    label: str = "Published"
    rtol: Annotated[Number, Field(ge=0)] = 0.0
    scaled: bool = False
    columns: dict[str, str] = {}
    decimal: Literal[".", ","] | None = None
    results: str | None = None


class ReportOptions(Settings):
    """The `[report]` table."""

    scale: Literal["mean", "max"] = "mean"
    zone: str | None = None
    peels: Annotated[Whole, Field(ge=0, le=20)] = 5


class Analysis(Settings):
    """A whole analysis."""

    format: Literal[1] = 1
    title: str = ""
    data: Data
    read: ReadOptions = ReadOptions()
    derive: dict[str, Derive] = {}
    stage: Stage | None = None
    presence: Submodel | None = None
    positive: Submodel = Submodel()
    index: IndexOptions = IndexOptions()
    published: Published | None = None
    report: ReportOptions = ReportOptions()
    _path: Path | None = PrivateAttr(None)

    @model_validator(mode="after")
    def _stage_has_lengths(self) -> Self:
        if self.stage and not (self.data.lengths and self.data.catch):
            raise ValueError("[stage] needs stations, catch and lengths under [data]")
        if self.stage and self.data.response != "count":
            raise ValueError('[stage] splits numbers of fish, so it needs response = "count"')
        return self

    @property
    def path(self) -> Path | None:
        return self._path

    def file(self, written: str) -> Path:
        """A path in the analysis file, which is relative to it."""
        return resolve_path(self._path.parent if self._path else Path(), written)


def load_analysis(path: str | Path) -> Analysis:
    analysis = read_toml(Path(path), Analysis)
    analysis._path = Path(path)
    return analysis


def default_output(analysis: Path) -> Path:
    """Where an analysis's results go when no folder is named."""
    return analysis.with_name(f"{analysis.stem}_results")
