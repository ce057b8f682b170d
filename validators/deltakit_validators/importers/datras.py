"""Importing ICES DATRAS exchange files."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import InvalidDataError, counted, listing
from .columns import tidied
from .datras_records import read_records
from .ledger import Imported, Ledger

# V is valid, S standard, and N a BITS station with no oxygen, whose catch is taken as zero.
_VALID_HAULS = ("V", "S", "N")
_HAUL_CODES = (*_VALID_HAULS, "A", "C", "I", "M", "P")
_MILLIMETRES = {".": 1, "0": 1, "1": 10, "2": 10, "5": 10}
_CODE_SYSTEMS = {"W": "WoRMS", "T": "TSN", "N": "NODC"}
_SEXES = {"F": "F", "B": "F", "M": "M", "U": "U"}
# SpecVal 0 is invalid, 2 partly valid, and 5 observed only.
_UNUSABLE = ("0", "2", "5")
_INCOMPLETE_LENGTHS = "3"
# Standard species in the Baltic and the North Sea alike, with the StdSpecRecCodes that cover each.
_COD, _HERRING, _SPRAT = (
    ("WoRMS:126436", "TSN:164712"),
    ("WoRMS:126417", "TSN:161722"),
    ("WoRMS:126425", "TSN:161789"),
)
_STANDARD = {"1": (*_COD, *_HERRING, *_SPRAT), "2": (*_HERRING, *_SPRAT), "3": _COD}
_WHOLE_BYCATCH = ("1", "6")
_KEY = ["station_id", "species"]


def import_datras(paths: Sequence[Path], standard_species: Sequence[str] = ()) -> Imported:
    """`standard_species` adds to those that a haul with StdSpecRecCode 1 has recorded."""
    ledger = Ledger()
    records = read_records(paths, ledger)
    hauls = _distinct_hauls(records["HH"], ledger)
    fish = _usable_records(records["HL"], hauls, ledger)
    catch = _with_unknowns(_catch(fish, ledger), hauls, standard_species, ledger)
    tables = {"stations": _stations(hauls, ledger), "catch": catch, "lengths": _lengths(fish)}
    surveys = ", ".join(hauls["survey"].dropna().unique())
    return Imported(f"ICES DATRAS {surveys}".strip(), tables, ledger, paths)


def _refuse(records: pd.DataFrame, faulty: pd.Series, problem: str) -> None:
    if faulty.any():
        first = records[faulty].iloc[0]
        others = f" {counted(faulty.sum() - 1, 'other record')} too." * int(faulty.sum() > 1)
        raise InvalidDataError(
            f"{first['file']}, line {first['line']}: {problem}.{others} Correct the record."
        )


def _enter(
    ledger: Ledger, table: str, records: pd.DataFrame, outcome: str, reason: str = ""
) -> None:
    ledger.enter(table, records["file"], records["line"], outcome, reason)


def _distinct_hauls(hauls: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    repeats = hauls["station_id"].duplicated()
    if repeats.any():
        first = hauls[hauls["station_id"] == hauls["station_id"][repeats].iloc[0]].iloc[0]
        _refuse(hauls, repeats, f"this haul is on line {first['line']} of {first['file']} too")
    _refuse(
        hauls,
        ~hauls["haul_validity"].isin(_HAUL_CODES) & hauls["haul_validity"].notna(),
        f"HaulVal is not one of {listing(_HAUL_CODES)}",
    )
    _refuse(
        hauls,
        ~hauls["data_type"].isin(list("CRSP")) & hauls["data_type"].notna(),
        "DataType is not C, R, S or P",
    )
    _enter(ledger, "stations", hauls, "kept")
    complete = (hauls["standard_recorded"] == "1") & hauls["bycatch_recorded"].isin(_WHOLE_BYCATCH)
    return hauls.assign(species_recorded=np.where(complete, "all", "some"))


def _stations(hauls: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    year = pd.to_numeric(hauls["year"], errors="coerce")
    _refuse(hauls, ~year.between(1800, 2200) | (year % 1 != 0), "Year is not a year")
    date = pd.to_datetime(
        pd.DataFrame({"year": year, "month": hauls["month"], "day": hauls["day"]}), errors="coerce"
    )
    _refuse(
        hauls,
        date.isna() & hauls["month"].notna() & hauls["day"].notna(),
        "Month and Day are not a date",
    )
    hour, minute = divmod(hauls["clock"], 100)
    _refuse(hauls, (hour < 0) | (hauls["clock"] > 2400) | (minute > 59), "TimeShot is not a time")
    valid = hauls["haul_validity"].isin(_VALID_HAULS)
    unfished = (hauls["haul_validity"] == "N") & (hauls["duration_min"] == 0)
    if unfished.any():
        ledger.notes.append(
            f"{counted(unfished.sum(), 'no-oxygen station')} were not fished, "
            "so their duration is blank. An index with effort leaves them out."
        )
    swept = hauls["distance"] * hauls["wing_spread"] / 1e6
    stations = pd.DataFrame(
        {
            "station_id": hauls["station_id"],
            "year": year.astype("Int64"),
            "date": date,
            "time": pd.to_timedelta((hour * 60 + minute) % 1440, unit="min"),
            **hauls[["latitude", "longitude", "depth_m", "stratum", "gear", "vessel"]],
            "duration_min": hauls["duration_min"].mask(unfished),
            "area_swept_km2": tidied(swept.where(swept > 0)),
            "valid": valid,
            **hauls[
                ["survey", "country", "stat_rec", "day_night", "bottom_temp_c", "bottom_salinity"]
            ],
            # As text, so that it is a factor.
            "quarter": "Q" + hauls["quarter"],
            **hauls[["haul_validity", "species_recorded"]],
        }
    )
    return stations.dropna(axis=1, how="all")


def _usable_records(fish: pd.DataFrame, hauls: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """HL records with their species, and with `scale`, which brings their figures to the haul."""
    content = fish.drop(columns=["file", "line"])
    _refuse(
        fish,
        content.duplicated(),
        "this HL record repeats an earlier one, and would double the catch",
    )
    silent = ~hauls["station_id"].isin(fish["station_id"]) & hauls["haul_validity"].isin(("V", "S"))
    if silent.any():
        ledger.notes.append(
            f"{counted(silent.sum(), 'valid haul')} had no HL record at all, "
            f"the first on line {hauls['line'][silent].iloc[0]}. "
            "Each is a zero for every species: "
            "check that HL was downloaded for the same hauls as HH."
        )
    orphans, empty = (
        ~fish["station_id"].isin(hauls["station_id"]),
        fish["code"].isna() & fish["aphia"].isna(),
    )
    _enter(ledger, "catch", fish[orphans], "rejected", "no HH record has its haul")
    _enter(
        ledger,
        "catch",
        fish[empty & ~orphans],
        "rejected",
        "it has no species: it marks a haul with no catch",
    )
    fish = fish[~orphans & ~empty].merge(
        hauls[["station_id", "data_type", "duration_min"]], on="station_id"
    )
    _refuse(
        fish,
        ~fish["code_type"].isin(_CODE_SYSTEMS) & fish["aphia"].isna(),
        "SpecCodeType is not W, T or N",
    )
    _refuse(
        fish,
        fish["length_class"].notna() & ~fish["length_code"].isin(_MILLIMETRES),
        f"LngtCode is not one of {listing(_MILLIMETRES)}",
    )
    _refuse(
        fish,
        (fish[["total", "factor", "grams", "at_length"]] < 0).any(axis=1),
        "a number or weight is negative",
    )

    reported = fish["code_type"].map(_CODE_SYSTEMS).astype("str") + ":" + fish["code"]
    # Countries report one species under different systems; ValidAphiaID unites them.
    aphia = fish["aphia"].fillna(fish["aphia"].groupby(reported).transform("first"))
    species = ("WoRMS:" + aphia).fillna(reported)
    if species.str.split(":").str[0].nunique() > 1:
        ledger.notes.append(
            "Species are in more than one code system, so one species may have two codes. "
            "List both under species."
        )
    # Type C is reported for an hour's fishing; the others, for the haul.
    hourly = (fish["duration_min"] / 60).where(fish["duration_min"] > 0)
    scale = hourly.where(fish["data_type"] == "C", 1.0).where(fish["data_type"].notna())
    factor = fish["factor"].mask(fish["factor"].isna() & (fish["data_type"] == "C"), 1)
    unusable = fish["validity"].isin(_UNUSABLE) | fish["validity"].isna()
    fish = fish.assign(
        species=species,
        reported=reported,
        scale=scale.mask(unusable),
        raised=fish["at_length"] * factor,
    )

    lost = fish["scale"].isna()
    _enter(
        ledger,
        "catch",
        fish[lost],
        "rejected",
        "SpecVal, DataType or HaulDur makes its figures unusable, so the catch is unknown",
    )
    later = fish[~lost].duplicated(_KEY)
    _enter(ledger, "catch", fish[~lost][~later], "kept")
    _enter(
        ledger, "catch", fish[~lost][later], "merged", "summed into its species' catch in the haul"
    )
    return fish


def _catch(fish: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Totals repeat on every length row of a category, and weights often on each sex too."""
    fish = fish.assign(raised=fish["raised"].mask(fish["validity"] == _INCOMPLETE_LENGTHS))
    groups = fish.groupby([*_KEY, "reported", "category", "sex", "stage"], dropna=False, sort=False)
    parts = groups.agg(total=("total", "first")).assign(
        raised=groups["raised"].sum(skipna=False), scale=groups["scale"].min(skipna=False)
    )
    if disputed := int(((parts["raised"] / parts["total"] - 1).abs() > 0.05).sum()):
        ledger.notes.append(
            f"In {disputed:,} of {len(parts):,} categories the raised numbers at length differ "
            "from TotalNo by over 5%. The numbers at length were used."
        )
    count = (
        (parts["raised"].fillna(parts["total"]) * parts["scale"]).groupby(_KEY).sum(skipna=False)
    )

    category = [*_KEY, "reported", "category"]
    weighed = (
        fish["grams"].groupby([fish[name] for name in category], dropna=False).transform("count")
        > 0
    )
    weights = fish[fish["grams"].notna() | ~weighed].drop_duplicates([*category, "grams"])
    weight = (
        (weights["grams"] * weights["scale"] / 1000)
        .groupby([weights[name] for name in _KEY])
        .sum(skipna=False)
    )
    codes = fish.groupby(_KEY)["reported"].first()
    return pd.DataFrame(
        {"count": tidied(count), "weight_kg": tidied(weight), "reported_code": codes}
    ).reset_index()


def _with_unknowns(
    catch: pd.DataFrame, hauls: pd.DataFrame, standard_species: Sequence[str], ledger: Ledger
) -> pd.DataFrame:
    """Blank rows for the species that a haul may not have recorded, which are unknown there."""
    partial = hauls.loc[hauls["species_recorded"] == "some", ["station_id", "standard_recorded"]]
    blanks = partial.merge(catch[["species"]].drop_duplicates(), how="cross")
    for code, names in _STANDARD.items():
        recorded = [*names, *standard_species] if code == "1" else names
        blanks = blanks[~((blanks["standard_recorded"] == code) & blanks["species"].isin(recorded))]
    blanks = blanks[_KEY].merge(catch[_KEY], how="left_anti")
    if len(partial):
        ledger.notes.append(
            f"{counted(len(partial), 'haul')} did not record every species, "
            f"so {counted(len(blanks), 'blank catch row')} "
            "mark what is unknown there. For a bycatch species, "
            'use keep = { species_recorded = ["all"] }.'
        )
    return pd.concat([catch, blanks]).sort_values(_KEY, ignore_index=True)


def _lengths(fish: pd.DataFrame) -> pd.DataFrame:
    lengths = pd.DataFrame(
        {
            **fish[_KEY],
            "length_mm": fish["length_class"] * fish["length_code"].map(_MILLIMETRES).astype(float),
            "length_type": fish["length_type"],
            "sex": fish["sex"].map(_SEXES).astype("str"),
            "count": tidied(fish["raised"] * fish["scale"]),
        }
    ).dropna(subset=["length_mm", "count"])
    return lengths.drop(columns=[] if lengths["length_type"].notna().any() else "length_type")
