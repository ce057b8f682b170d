"""Stations against the survey design: effort, repeats and strata."""

import numpy as np

from ..arrays import first_rows, group_ids
from ..errors import listing
from ..findings import Findings
from ..standard import standard
from ..table import Table


def check_effort(stations: Table, findings: Findings) -> None:
    for name, field in standard("stations").fields.items():
        if field.role == "effort" and name in stations:
            rows = (stations.numbers(name) == 0) & stations.valid
            stations.report(findings, "effort-not-positive", rows, name, "must be above zero")


def check_duplicates(stations: Table, findings: Findings) -> None:
    place = ("date", "latitude", "longitude")
    if not all(column in stations for column in place):
        return
    codes = [
        stations.codes(column).astype(int) + 1 for column in (*place, "time", "gear", "vessel")
    ]
    known = np.logical_and.reduce([code > 0 for code in codes[: len(place)]])
    rows = np.flatnonzero(known & stations.valid)
    ids, groups = group_ids([code[rows] for code in codes])
    first = np.arange(len(stations))
    first[rows] = rows[first_rows(ids, groups)[ids]]
    names = stations.codes("station_id")
    # Rows that share an id are reported as a duplicate key already.
    repeats = (first != np.arange(len(stations))) & ((names != names[first]) | (names < 0))
    stations.report(
        findings,
        "duplicate-station",
        repeats,
        "station_id",
        lambda row: f"the same day and place as line {stations.lines[first[row]]}",
    )


def check_strata(stations: Table, strata: Table, findings: Findings) -> None:
    if "stratum" not in strata:
        return
    if "stratum" not in stations:
        message = f"there is no stratum column to match {strata.file}"
        findings.add_one("unknown-stratum", "stations", stations.file, message, column="stratum")
        return
    named = stations.frame["stratum"]
    unknown = ~named.isin(strata.frame["stratum"].dropna()).to_numpy() & stations.valid
    stations.report(findings, "unknown-stratum", unknown, "stratum", f"is not in {strata.file}")
    if "year" not in stations:
        return
    visits = stations.frame.loc[stations.valid, ["stratum", "year"]].dropna().drop_duplicates()
    years = set(visits["year"])
    visited = {name: set(group) for name, group in visits.groupby("stratum")["year"]}
    missed = [sorted(years - visited.get(name, set())) for name in strata.frame["stratum"]]
    strata.report(
        findings,
        "unsampled-stratum",
        [bool(gaps) for gaps in missed],
        "stratum",
        lambda row: (
            f"'{strata.written('stratum', row)}' has no valid station in "
            + listing(missed[row], 50)
        ),
    )
