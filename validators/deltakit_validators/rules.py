"""Every rule that `validate` applies. Names are stable: profiles and scripts depend on them."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["error", "warning"]
Setting = Literal["error", "warning", "off"]


@dataclass(frozen=True)
class Rule:
    severity: Severity
    finds: str
    remedy: str


_ERRORS = {
    "unreadable": ("A file that is damaged or is not a table", "Export the file again."),
    "missing-table": (
        "No stations table",
        "Name the files stations.csv, catch.csv and so on, or convert them with "
        "`deltakit import mapping`.",
    ),
    "empty-table": ("A stations or catch table with no rows", "Export the table again."),
    "missing-column": (
        "A required column is absent",
        "Add or rename the column, or convert the file with `deltakit import mapping`.",
    ),
    "duplicate-column": ("Two columns with one name", "Rename or remove one of them."),
    "row-length": (
        "A row with more or fewer cells than the header",
        "Put quotes around text that holds the separator, and give every row all its cells.",
    ),
    "type": ("A value that is not of its column's type", "Correct the value, or leave it blank."),
    "ambiguous-number": (
        "Numbers such as 1,579 that could be read two ways",
        'State the decimal mark: decimal = "." or "," under [read], or --decimal.',
    ),
    "ambiguous-date": (
        "Dates such as 03/04/2010 that could be read two ways",
        'State the order: date_order = "dmy" or "mdy" under [read], or --date-order.',
    ),
    "required": ("A blank where a value is required", "Fill it in."),
    "range": ("A value outside its column's range", "Correct the value, or leave it blank."),
    "code-list": ("A value that is not in its column's code list", "Use one of the listed codes."),
    "pattern": ("Text of the wrong form or length", "Correct the value."),
    "duplicate-key": (
        "Two rows with the same key",
        "Remove the copy, give each station its own id, or sum split records with "
        "`deltakit import mapping`.",
    ),
    "total-row": ("A last row of totals", "Remove the row."),
    "damaged-id": (
        "An id that was rounded to a form such as 2.00303E+16",
        "Export the ids again from their source, as text.",
    ),
    "unknown-station": (
        "A catch or length row whose station does not exist",
        "Add the station, or correct the id. Ids are text: 007 is not 7.",
    ),
    "hash-mismatch": (
        "A file that has changed since it was packaged",
        "If the change is meant, run `deltakit package` again, into a new folder.",
    ),
    "date-year-mismatch": ("A date that contradicts the year", "Correct the date or the year."),
    "effort-not-positive": (
        "Negative effort, or zero effort at a valid station",
        "Correct the effort, leave it blank, or set valid to false.",
    ),
    "negative-catch": ("A negative count or weight", "Correct it, or leave it blank if unknown."),
    "undeclared-missing-code": (
        "A value such as -9 or -999 that stands for missing",
        "Leave the cell blank, or declare the code: missing = [-999] under [read], or --missing.",
    ),
    "outside-bounding-box": ("A position outside the profile's box", "Correct the position."),
}

_WARNINGS = {
    "missing-catch-table": (
        "Stations with no catch table",
        "Add catch.csv, unless the catch is a column of the stations table.",
    ),
    "unread-table": (
        "A file or sheet such as catch_2011 that is not part of the survey",
        "Join it to its table, give it the standard name, or move it away.",
    ),
    "mixed-dates": (
        "Real dates among dates left as text, the sign that Excel swapped day and month",
        "Check these dates against their source, and write them all as 2010-04-03.",
    ),
    "na-read-as-missing": (
        "NA among short codes such as NW and NE",
        'If NA is a real code, say so: not_missing = ["NA"] under [read], or --not-missing NA.',
    ),
    "text-in-numbers": (
        "A few pieces of text in a further column of numbers",
        "Correct them, declare them under [read] as missing, or list the column in classes.",
    ),
    "swallowed-rows": (
        "A quoted cell that seems to hold whole rows",
        "Remove the stray quotation marks.",
    ),
    "species-spelling": (
        "One species written with different case or spacing",
        "They are taken as one species. Spell it one way.",
    ),
    "label-spelling": (
        "Levels of another column that differ only in case or spacing",
        "They are taken as different levels. If they are one, spell it one way.",
    ),
    "similar-species": (
        "Species names one letter apart",
        "If they are one species, spell it one way.",
    ),
    "weight-without-count": (
        "A weight with a zero or blank count",
        "Add the count. Until then a count index takes it as present, of unknown size.",
    ),
    "count-without-weight": (
        "A count with a weight of zero",
        "Add the weight. Until then a weight index takes it as present, of unknown size.",
    ),
    "measured-exceeds-catch": (
        "More fish measured than caught",
        "Check the count, and look for repeated length rows.",
    ),
    "lengths-without-catch": (
        "Lengths for a species that was not caught at the station",
        "Add the catch row, or correct the station or species.",
    ),
    "duplicate-station": (
        "Stations with the same date, time, position, gear and vessel",
        "Remove the copy if one station was entered twice.",
    ),
    "length-outlier": ("A length far from the species' others", "Check the unit (mm) and digits."),
    "mean-weight-outlier": (
        "A weight per fish far from the species' others",
        "Check the count, and the weight's unit (kg) and digits.",
    ),
    "duration-outlier": (
        "A duration far from the gear's others",
        "Check for mixed units: the column is in minutes.",
    ),
    "temperature-outlier": (
        "A temperature that is implausible or far from the others",
        "Check the unit (Celsius) and digits.",
    ),
    "position-outlier": ("A position far from the rest", "Check it; leave it blank if unknown."),
    "position-sign": (
        "A position that joins the rest if a sign is flipped",
        "West and south are negative.",
    ),
    "position-swapped": (
        "A position that joins the rest if its axes are swapped",
        "Swap the latitude and longitude.",
    ),
    "unknown-stratum": (
        "A station whose stratum is blank or not in the strata table",
        "Correct the stratum, or add it to the strata table.",
    ),
    "unsampled-stratum": (
        "A stratum with no valid station in a survey year",
        "Check for missing stations. That year's stratified mean leaves the stratum out.",
    ),
    "year-without-catch": (
        "A year with stations and no catch rows at all",
        "Check that its catch was exported. An index takes every station as a zero.",
    ),
}

RULES = {name: Rule("error", *text) for name, text in _ERRORS.items()} | {
    name: Rule("warning", *text) for name, text in _WARNINGS.items()
}
