"""The catch of one life stage, from the lengths table."""

import numpy as np

from deltakit_validators.arrays import Array
from deltakit_validators.errors import InvalidDataError, SettingsError, listing, suggestion
from deltakit_validators.names import label_key
from deltakit_validators.survey import Survey
from deltakit_validators.table import Table

from ..analysis import Stage
from . import columns
from .catch import Catch, from_catch_table, species_rows


def stage_catch(
    survey: Survey, species: list[str], stage: Stage, used: Array
) -> tuple[Catch, dict[str, float]]:
    """The stage's catch, and a tally of fish over the `used` stations.

    Each species of a complex is raised by its own lengths.
    """
    lengths, size = survey.tables["lengths"], len(survey.tables["stations"])
    links = survey.links["lengths"]
    ours = species_rows(lengths, species)
    if not len(ours):
        raise InvalidDataError(
            f"{lengths.file} has no rows for {listing(species)}, so [stage] cannot be applied."
        )
    relevant = np.zeros(len(lengths), dtype=bool)
    relevant[ours[np.isin(links[ours], used)]] = True
    inside, outside = _classify(lengths, stage, relevant)
    fish = np.nan_to_num(lengths.numbers("count"), nan=1)

    total, unsized = np.zeros(size), np.zeros(size, dtype=bool)
    unknown: dict[str, Array] = {}
    tally = dict.fromkeys(
        ("caught", "measured", "in_stage", "unmeasured", "unmeasured_left_out"), 0.0
    )
    for name in {label_key(name): name for name in species}.values():
        whole, rows = from_catch_table(survey, [name], "count"), species_rows(lengths, [name])
        within = np.bincount(links[rows], (fish * inside)[rows], size)
        measured = within + np.bincount(links[rows], (fish * outside)[rows], size)
        present = (whole.amount > 0) | whole.unsized
        blank = np.logical_or.reduce(list(whole.unknown.values()))
        reasons = whole.unknown | {
            "fish were caught, but none could be assigned to a stage": present & (measured == 0),
            "there are lengths but no catch": ~present & ~blank & (measured > 0),
        }
        unknown = {reason: mask | unknown.get(reason, False) for reason, mask in reasons.items()}
        if stage.unmeasured == "raise":
            total += whole.amount * within / np.where(measured > 0, measured, 1)
            unsized |= whole.unsized & (within > 0)
        else:
            total += within
        missed = np.maximum(whole.amount - measured, 0)
        parts = (whole.amount, measured, within, missed, missed * (measured == 0))
        for key, values in zip(tally, parts, strict=True):
            tally[key] += float(values[used].sum())
    return Catch(total, unsized, unknown), tally


def describe_tally(stage: Stage, tally: dict[str, float]) -> str:
    fate = "raised in proportion" if stage.unmeasured == "raise" else "ignored"
    text = (
        f"Stage '{stage.name}': of {tally['caught']:,.0f} fish caught, "
        f"{tally['measured']:,.0f} could "
        f"be assigned and {tally['in_stage']:,.0f} were in the stage. {tally['unmeasured']:,.0f} "
        f"were unmeasured, and were {fate}"
    )
    if lost := tally["unmeasured_left_out"]:
        text += f", except {lost:,.0f} at stations with no lengths, which were left out"
    return text + "."


def _classify(lengths: Table, stage: Stage, rows: Array) -> tuple[Array, Array]:
    """Which fish are in the stage, and which are not. The rest count as unmeasured."""
    if stage.column:
        codes, levels = columns.labels(
            lengths, lengths.column_named(stage.column, "named in [stage]")
        )
        wanted = set(map(label_key, stage.values))
        for value in stage.values:
            if label_key(value) not in set(map(label_key, levels)):
                raise SettingsError(
                    f"[stage]: no fish in {lengths.file} has {stage.column} = '{value}'. "
                    f"{suggestion(value, levels)}"
                )
        inside = np.array([*(label_key(level) in wanted for level in levels), False])[codes]
        return inside, ~inside & (codes >= 0)
    length = columns.numbers(lengths, lengths.column_named("length_mm", "needed by [stage]"), rows)
    _refuse_mixed_types(lengths, rows & ~np.isnan(length))
    low, high = stage.min_length_mm or {}, stage.max_length_mm or {}
    as_female, as_male = (
        (length >= low.get(sex, -np.inf)) & (length <= high.get(sex, np.inf)) for sex in "FM"
    )
    female, male = (
        (lengths.frame["sex"] == sex).to_numpy()
        if "sex" in lengths
        else np.zeros(len(length), bool)
        for sex in "FM"
    )
    inside = (as_female | male) & (as_male | female)
    outside = (~as_female | male) & (~as_male | female) & ~np.isnan(length)
    return inside, outside


def _refuse_mixed_types(lengths: Table, rows: Array) -> None:
    if "length_type" not in lengths or not rows.any():
        return
    codes, levels = columns.labels(lengths, "length_type")
    keys, kinds = np.unique([*map(label_key, levels), ""], return_inverse=True)
    usual = int(np.argmax(np.bincount(kinds[codes][rows])))
    columns.refuse(
        lengths,
        rows & (kinds[codes] != usual),
        "length_type",
        f"is mixed with lengths of type '{keys[usual] or 'blank'}'",
        "Length bounds need one type. Convert the lengths, or blank those of the other type.",
    )
