"""The mapping file, which says how an agency's layout becomes the standard."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ..reading.options import ReadOptions
from ..settings import Label, Labels, Names, Number, Settings


class Column(Settings):
    """How one column is made. A bare name stands for `{ from = name }`."""

    source: Names = Field([], alias="from")
    separator: str = "-"
    value: Label | None = None
    degrees: str | None = None
    minutes: str | None = None
    hemisphere: str | None = None
    type: Literal["string", "number", "integer", "date", "time", "boolean"] | None = None
    unit: str | None = None
    multiply: Number | None = None
    missing: Labels = []
    codes: dict[str, Label] = {}
    true_when: Labels | None = None
    false_when: Labels | None = None
    unreadable: Literal["error", "blank"] = "error"

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if bool(self.source) + (self.value is not None) + bool(self.degrees) != 1:
            raise ValueError("give exactly one of from, value and degrees")
        if (self.minutes or self.hemisphere) and not self.degrees:
            raise ValueError("minutes and hemisphere go with degrees")
        if self.true_when is not None and self.false_when is not None:
            raise ValueError("give true_when or false_when, not both")
        return self

    @property
    def reads(self) -> list[str]:
        return [*self.source, *filter(None, (self.degrees, self.minutes, self.hemisphere))]


def _column(written: Any) -> Any:
    return written if isinstance(written, dict | Column) else {"from": written}


def _key_pairs(written: Any) -> Any:
    if isinstance(written, dict):
        return written
    return {str(name): name for name in (written if isinstance(written, list) else [written])}


def _tables(written: Any) -> Any:
    return written if isinstance(written, list) else [written]


class Join(Settings):
    """Columns looked up in another file. `on` maps our column to theirs."""

    file: str
    on: Annotated[dict[str, str], BeforeValidator(_key_pairs), Field(min_length=1)]
    required: bool = False
    duplicates: Literal["error", "first"] = "error"


class Wide(Settings):
    """A matrix in which every column that is not otherwise used is a species."""

    value: Literal["count", "weight_kg"] = "count"
    skip: Names = []
    blank: Literal["unknown", "zero"] = "unknown"
    case: Literal["as-written", "sentence"] = "as-written"


class Part(Settings):
    """One file that feeds a table."""

    file: str
    columns: dict[str, Annotated[Column, BeforeValidator(_column)]] = {}
    other_columns: Literal["drop", "keep"] = "drop"
    keep: dict[str, Labels] = {}
    join: Annotated[list[Join], BeforeValidator(_tables)] = []
    wide: Wide | None = None
    duplicates: Literal["error", "merge", "first", "sum"] = "error"


Parts = Annotated[list[Part], BeforeValidator(_tables)]


class Mapping(Settings):
    format: Literal[1] = 1
    title: str = "survey"
    read: ReadOptions = ReadOptions()
    stations: Annotated[Parts, Field(min_length=1)]
    catch: Parts = []
    lengths: Parts = []
    strata: Parts = []

    @model_validator(mode="after")
    def _fitting_options(self) -> Self:
        for part in (*self.stations, *self.lengths, *self.strata):
            if part.wide or part.duplicates == "sum":
                raise ValueError('wide and duplicates = "sum" are for [catch] only')
        for parts in (self.stations, self.catch, self.strata):
            if len({part.duplicates for part in parts}) > 1:
                raise ValueError("every file of a table needs the same setting of duplicates")
        return self
