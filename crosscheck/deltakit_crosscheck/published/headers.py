"""What the headers of index tables mean."""

import re
from difflib import get_close_matches

from deltakit_validators.names import column_key

_SPELLINGS = {
    "year": "year|survey year|yr|fishing year",
    "n": "n|n obs|obs n|stations|samples|sets|number of stations|number of samples|sample size",
    "n_sampled": "n sampled",
    "n_positive": "n positive|obs pos|positives|positive|n pos|number positive",
    "frequency": "frequency|obs ppos|ppos|proportion positive|prop pos|nominal frequency|freq",
    "nominal": "nominal|obs cpue|nominal cpue|observed cpue|nominal index",
    "index": "index|lo index|dl index|mean cpue|est cpue|cpue|standardized cpue|standardized index"
    "|std cpue|estimate|delta lognormal index|abundance index",
    "scaled": "scaled|scaled index|relative index|std index|scaled cpue|relative abundance",
    "cv": "cv|coefficient of variation|cv index|index cv",
    "cv_percent": "cv percent",
    "se": "se|standard error|std err|std error",
    "se_log": "se log|log se",
    "lower": (
        "lower|lcl|lci|lower limit|lower cl|lower ci|lwr|lower 95|lower 95 cl|lower 95 ci|95 lcl"
    ),
    "upper": (
        "upper|ucl|uci|upper limit|upper cl|upper ci|upr|upper 95|upper 95 cl|upper 95 ci|95 ucl"
    ),
    "scaled_lower": "scaled lower|scaled lcl",
    "scaled_upper": "scaled upper|scaled ucl",
    "p": "p",
    "p_se": "p se",
    "c": "c",
    "c_se": "c se",
    "ignore": "note|notes|row name",
}
ROLES = tuple(_SPELLINGS)
KNOWN = {column_key(text): role for role, texts in _SPELLINGS.items() for text in texts.split("|")}


def role_of(header: str, fuzzy: bool = False) -> str | None:
    """`fuzzy` forgives a slip of character recognition, such as 'Ccv'."""
    key = column_key(re.sub(r"\(.*?\)", "", header))
    if key == "cv" and "%" in header:
        return "cv_percent"
    if fuzzy and key not in KNOWN and len(key) > 2:
        key = next(iter(get_close_matches(key, KNOWN, 1, 0.8)), key)
    return KNOWN.get(key)
