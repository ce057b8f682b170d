import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

from deltakit.cli import main
from deltakit.demo import write_demo
from support import ROOT

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def unavailable(reason):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


@pytest.fixture(scope="session")
def shared():
    folder = Path(os.environ.get("DELTAKIT_SHARED", ROOT.parent / "shared")).resolve()
    if not (folder / "data").is_dir():
        unavailable(f"No real data in {folder}: set DELTAKIT_SHARED to the shared folder.")
    return folder


@pytest.fixture(scope="session")
def rscript():
    return shutil.which("Rscript") or unavailable("R is not installed: run `python run.py test`.")


@pytest.fixture(scope="session")
def chromium():
    return shutil.which("chromium") or unavailable("Chromium is not on the PATH.")


@pytest.fixture(scope="session")
def seamap(shared):
    """A function that gives one species' stations, zero-filled by pandas alone."""
    folder = shared / "data" / "seamap_sa"
    stations, catch = (pd.read_csv(folder / f"{name}.csv") for name in ("stations", "catch"))

    def frame(species, first=1989, last=2011):
        counts = catch[catch["species"] == species].set_index("station_id")["count"]
        chosen = stations[stations["year"].between(first, last)]
        return chosen.assign(cpue=chosen["station_id"].map(counts).fillna(0))

    return frame


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    return write_demo(tmp_path_factory.mktemp("demo")).parent


@dataclass
class Ran:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys, monkeypatch):
    monkeypatch.delenv("DELTAKIT_DEBUG", raising=False)

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main(list(map(str, arguments)))
        ran = Ran(stopped.value.code or 0, *capsys.readouterr())
        assert "does not handle" not in ran.err, ran.err
        return ran

    return run
