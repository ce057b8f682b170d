"""Small builders that the tests share."""

import json
import subprocess
import tempfile
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd

import deltakit
from deltakit import Submodel

ROOT = Path(__file__).parents[1]
MAIN = ["year", "season", "region"]
SHARPNOSE, BONNETHEAD = "Rhizoprionodon terraenovae", "Sphyrna tiburo"


def write(folder, **files):
    """Write text files. A name without an underscore suffix is a CSV: a_toml is a.toml."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        stem, _, suffix = name.rpartition("_") if "_" in name else (name, "", "csv")
        (folder / f"{stem}.{suffix}").write_text(textwrap.dedent(text), encoding="utf-8")
    return folder


def found(folder, **options):
    """Each finding as (rule, file, line, column)."""
    findings = deltakit.validate(folder, **options).findings
    return [(f.rule, f.file, f.line, f.column) for f in findings]


def simulated(seed=0, years=6, each=90):
    rng = np.random.default_rng(seed)
    n = years * each
    frame = pd.DataFrame(
        {
            "year": np.repeat(np.arange(2001, 2001 + years), each),
            "season": rng.choice(["spring", "summer", "fall"], n),
            "region": rng.choice(["east", "north", "west"], n),
            "depth": rng.uniform(10, 90, n),
            "hours": rng.uniform(0.5, 2, n),
        }
    )
    cell = frame.groupby(["year", "region"]).ngroup()
    eta = rng.normal(0, 0.4, cell.max() + 1)[cell] + 0.4 * (frame["season"] == "fall")
    eta += (frame["depth"] - 50) / 80
    caught = rng.random(n) < 1 / (1 + np.exp(-eta))
    frame["count"] = caught * np.ceil(frame["hours"] * rng.lognormal(1 + eta, 0.7))
    return frame.assign(cpue=frame["count"] / frame["hours"])


def fit(frame, presence=None, positive=None, **options):
    """fit_index with each submodel as a dict or a list of fixed terms. Positive follows presence."""

    def submodel(terms):
        return terms and Submodel(**(terms if isinstance(terms, dict) else {"fixed": terms}))

    return deltakit.fit_index(
        frame, presence=submodel(presence), positive=submodel(positive or presence), **options
    )


def in_r(code, **frames):
    """The value of R code, given data frames whose year and text columns are factors."""
    with tempfile.TemporaryDirectory() as name:
        lines = []
        for variable, frame in frames.items():
            frame.to_csv(Path(name, f"{variable}.csv"), index=False)
            lines.append(f'{variable} <- read.csv("{variable}.csv", stringsAsFactors = TRUE)')
            lines += [f"{variable}$year <- factor({variable}$year)"] * ("year" in frame)
        lines.append(f"value <- local({{\n{code}\n}})")
        lines.append('jsonlite::write_json(value, "out.json", digits = NA, dataframe = "columns")')
        Path(name, "script.R").write_text("\n".join(lines), encoding="utf-8")
        done = subprocess.run(["Rscript", "script.R"], cwd=name, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return json.loads(Path(name, "out.json").read_text(encoding="utf-8"))


def seamap_analysis(shared, path, species, body, years=(1989, 2011)):
    data = (shared / "data" / "seamap_sa").as_posix()
    head = f'[data]\nstations = "{data}/stations.csv"\ncatch = "{data}/catch.csv"\n'
    path.write_text(
        f'{head}species = ["{species}"]\nyears = {list(years)}\n{textwrap.dedent(body)}'
    )
    return path


def demo_analysis(demo, path, body="", data=""):
    files = "".join(f'{n} = "{demo.as_posix()}/{n}.csv"\n' for n in ("stations", "catch"))
    path.write_text(f'[data]\n{files}species = ["{SHARPNOSE}"]\n{data}\n{textwrap.dedent(body)}')
    return path
