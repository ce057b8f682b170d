"""An index against a published or earlier one."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from deltakit.core.combine import log_se
from deltakit_validators.arrays import Array
from deltakit_validators.errors import SettingsError, listing

from .table import COUNTS, PublishedTable

_LIMITS = ("lower", "upper", "scaled_lower", "scaled_upper")
_IN_UNITS = ("nominal", "se", "c", "c_se", "p", "p_se")


@dataclass(frozen=True)
class Pairing:
    """One column on both sides, over the common years."""

    ours: Array
    theirs: Array
    allowed: Array

    @cached_property
    def off(self) -> Array:
        """A figure that they print and we lack is off; one that they leave blank is not."""
        return np.asarray(
            ~(np.abs(self.ours - self.theirs) <= self.allowed) & ~np.isnan(self.theirs)
        )

    @property
    def log_ratios(self) -> Array:
        both = (self.ours > 0) & (self.theirs > 0)
        return np.asarray(np.log(self.ours[both] / self.theirs[both]))


@dataclass(frozen=True)
class Comparison:
    table: PublishedTable
    years: Array
    pairings: dict[str, Pairing]
    only_ours: list[int]
    only_theirs: list[int]
    scaled: bool

    @property
    def matches(self) -> bool:
        """A scaled comparison is of the common years alone."""
        missing = bool(self.only_ours or self.only_theirs) and not self.scaled
        return not missing and not any(pairing.off.any() for pairing in self.pairings.values())

    @property
    def distance(self) -> float:
        """The mean absolute log ratio of the figures that depend on the model."""
        ratios = [
            p.log_ratios
            for role, p in self.pairings.items()
            if role not in (*COUNTS, "frequency", "nominal")
        ]
        return float(np.abs(np.concatenate(ratios)).mean())

    def differing(self, *roles: str) -> list[int]:
        masks = [p.off for role, p in self.pairings.items() if role in roles or not roles]
        return list(self.years[np.logical_or.reduce(masks)].tolist()) if masks else []

    @property
    def verdict(self) -> str:
        how = f"{len(self.years)} common years{', after scaling' * self.scaled}"
        return (
            f"The analysis {'matches' if self.matches else 'does not match'} "
            f"{self.table.file} ({how})."
        )

    def diagnosis(self) -> dict[str, str]:
        """What differs, in words, under the keys level, trend, cv, sample_size and so on."""
        found = self._level_and_trend()
        for role in ("cv", "se_log"):
            if years := self.differing(role):
                pairing = self.pairings[role]
                ratio = np.exp(pairing.log_ratios.mean()) if len(pairing.log_ratios) else np.nan
                found["cv"] = (
                    f"CV: ours is {ratio:.4g} times theirs on average; "
                    f"it differs in {listing(years, 50)}."
                )
                plain = Pairing(np.sqrt(np.expm1(pairing.ours**2)), pairing.theirs, pairing.allowed)
                if role == "se_log" and not plain.off.any():
                    found["cv"] += " Their se_log equals our plain CV: use --columns se_log=cv."
        if years := self.differing(*COUNTS, "frequency"):
            found["sample_size"] = (
                f"Sample size: the stations or positives differ in {listing(years, 50)}, "
                "so the data are not the same."
            )
        if years := self.differing("nominal"):
            found["nominal"] = (
                f"Nominal CPUE differs in {listing(years, 50)}: "
                "check the catch and the effort's unit."
            )
        if not found and (years := self.differing(*_LIMITS)):
            found["limits"] = f"Limits: only they differ, in {listing(years, 50)}. Check z."
        if not found and (years := self.differing()):
            found["other"] = (
                f"{listing(r for r, p in self.pairings.items() if p.off.any())}: "
                f"differs in {listing(years, 50)}."
            )
        if self.only_ours:
            found["missing_from_table"] = f"Missing from the table: {listing(self.only_ours, 50)}."
        if self.only_theirs:
            found["missing_from_analysis"] = (
                f"Missing from the analysis: {listing(self.only_theirs, 50)}."
            )
        return found

    def _level_and_trend(self) -> dict[str, str]:
        pairing, years = self.pairings[self.table.main], self.differing(self.table.main)
        if not years:
            return {}
        caught = pairing.ours > 0
        least, most = (
            (pairing.theirs + sign * pairing.allowed)[caught] / pairing.ours[caught]
            for sign in (-1, 1)
        )
        ratios, found = pairing.log_ratios, {}
        one_factor = (
            least.max(initial=0) <= most.min(initial=np.inf) and not pairing.off[~caught].any()
        )
        # A few years that are off do not make a difference in level.
        if len(ratios) and not self.scaled and (one_factor or len(years) > len(self.years) / 2):
            found["level"] = (
                f"Level: ours is {np.exp(ratios.mean()):.6g} times theirs."
                + " The trend is the same." * bool(one_factor)
            )
        if not one_factor or self.scaled:
            found["trend"] = f"Trend: the index differs in {listing(years, 50)}."
            if len(ratios) > 2 and np.ptp(pairing.ours) and np.ptp(pairing.theirs):
                gap = np.abs(np.expm1(ratios - ratios.mean())).max()
                correlation = np.corrcoef(pairing.ours, pairing.theirs)[0, 1]
                found["trend"] += (
                    f" The correlation is {correlation:.4f}, "
                    f"and the largest gap beyond level is {100 * gap:.3g}%."
                )
        return found

    def cells(self) -> pd.DataFrame:
        """Every figure that was compared."""
        parts = [
            pd.DataFrame(
                {
                    "year": self.years,
                    "column": role,
                    "ours": p.ours,
                    "theirs": p.theirs,
                    "allowed": p.allowed,
                    "agrees": ~p.off,
                }
            )
            for role, p in self.pairings.items()
        ]
        return pd.concat(parts, ignore_index=True).dropna(subset="theirs")

    def by_year(self) -> pd.DataFrame:
        main = self.pairings[self.table.main]
        table = pd.DataFrame({"year": self.years, "ours": main.ours, "theirs": main.theirs})
        table["ratio"] = main.ours / np.where(main.theirs > 0, main.theirs, np.nan)
        if cv := self.pairings.get("cv"):
            table["Our CV"], table["Their CV"] = cv.ours, cv.theirs
        table["differs_in"] = [
            ", ".join(r for r, p in self.pairings.items() if p.off[i]) for i in range(len(table))
        ]
        return table

    def as_dict(self) -> dict[str, Any]:
        return {
            "matches": self.matches,
            "verdict": self.verdict,
            "scaled": self.scaled,
            "diagnosis": self.diagnosis(),
            "differing_years": self.differing(),
            "missing_from_table": self.only_ours,
            "missing_from_analysis": self.only_theirs,
            "cells": self.cells(),
            "notes": self.table.notes,
        }


def compare(
    columns: Mapping[str, Array], table: PublishedTable, rtol: float = 0, scaled: bool = False
) -> Comparison:
    """Hold an index against a table. Each figure may be off by its rounding and `rtol`."""
    if table.main not in table.columns:
        table.series()
    our_years = columns["year"][np.isfinite(columns["index"])]
    their_years = table.years[np.isfinite(table.columns[table.main].values)]
    years = np.intersect1d(our_years, their_years)
    if len(years) < 1 + scaled:
        raise SettingsError(
            f"{table.file} and the analysis have too few years in common to compare. "
            "Check years under [data]."
        )
    order = np.argsort(table.years)
    here, there = (
        np.searchsorted(columns["year"], years),
        order[np.searchsorted(table.years[order], years)],
    )
    ours = {name: values[here] for name, values in columns.items()}
    ours["se_log"] = log_se(ours["cv"])
    pairings = {}
    for role, column in table.columns.items():
        if scaled and role in _IN_UNITS:
            continue
        mine, theirs, slack = ours[role], column.values[there], column.slack[there]
        if scaled and role in ("index", "scaled", *_LIMITS):
            base = "scaled" if role.startswith("scaled") else "index"
            printed = table.columns.get(base, table.columns[table.main])
            size = printed.values[there].mean()
            mine, theirs = mine / ours[base].mean(), theirs / size
            slack = (slack + theirs * printed.slack[there].mean()) / size
        pairings[role] = Pairing(mine, theirs, slack + rtol * np.abs(theirs))
    # Papers print n either before or after thin levels are dropped.
    if "n" in pairings and "n_sampled" not in pairings:
        before = Pairing(ours["n_sampled"], pairings["n"].theirs, pairings["n"].allowed)
        pairings["n"] = min(pairings["n"], before, key=lambda pairing: int(pairing.off.sum()))
    only_ours, only_theirs = (
        np.setdiff1d(side, years).tolist() for side in (our_years, their_years)
    )
    return Comparison(table, years, pairings, only_ours, only_theirs, scaled)
