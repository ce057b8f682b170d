"""From tables to station rows."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from deltakit import DeltakitError
from deltakit.analysis import load_analysis
from deltakit.rows.build import read_stations
from support import write

STATIONS = """\
    station_id,date,time,haul,depth_m,hooks,bay,valid
    1,2010-01-15,05:59,06:29,110,50,a,yes
    2,2010-04-15,06:00,07:30,110.5,100,b,
    3,2010-07-15,17:59,18:14,200,100,c,Y
    4,2011-12-15,23:30,00:30,201,200,a,TRUE
    5,2011-10-15,12:00,12:00,0,0,z,no
    """
CATCH = (
    "station_id,species,count\n1,Mustelus canis,2\n1,Mustelus norrisi,1\n4,Mustelus "
    "canis,8\n5,Mustelus canis,9\n"
)


def rows(folder, data="", rest="", species=("Mustelus canis",), **files):
    head = f'[data]\nstations = "stations.csv"\ncatch = "catch.csv"\nspecies = {list(species)}\n'
    write(
        folder, **{"stations": STATIONS, "catch": CATCH, "a_toml": f"{head}{data}\n{rest}", **files}
    )
    return read_stations(load_analysis(folder / "a.toml")).with_catch()


def left_out(built):
    return {item.reason: item.origin.tolist() for item in built.sample.account.left_out}


def test_zeros_complexes_effort_and_invalid_stations(tmp_path):
    built = rows(
        tmp_path, 'effort = ["hooks"]\nper = 100', species=["mustelus  CANIS", "Mustelus norrisi"]
    )
    assert_allclose(built.sample.stations.cpue, [6, 0, 0, 4])
    assert left_out(built) == {"marked invalid": [4]}


def test_years_keep_and_require(tmp_path):
    data = 'years = [2010, 2010]\nkeep = { bay = ["a", "c"] }\nrequire = ["depth_m"]'
    built = rows(tmp_path, data, stations=STATIONS.replace(",200,100", ",,100"))
    assert list(left_out(built).values()) == [[4], [3], [1], [2]]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ('from = "depth_m"\nbreaks = [110, 200]', ["<=110", "(110,200]", "(110,200]", ">200"]),
        ('from = "bay"\ngroups = { in = ["a", "b"], out = "c" }', ["in", "in", "out", "in"]),
        ('from = "date"\ntake = "month"', ["1", "4", "7", "12"]),
        ('from = "date"\ntake = "season"', ["winter", "spring", "summer", "winter"]),
        ('from = "date"\ntake = "season"\nseasons = { a = [1, 4], b = [7, 12] }', list("aabb")),
        ('from = "time"\ntake = "day-night"', ["night", "day", "day", "night"]),
        ('from = "time"\ntake = "hour"', [5 + 59 / 60, 6, 17 + 59 / 60, 23.5]),
        ('from = "time"\nto = "haul"', [0.5, 1.5, 0.25, 1]),
        ('from = "time"\nto = "haul"\nunit = "minutes"', [30, 90, 15, 60]),
        ('from = "depth_m"\ntake = "log"', np.log([110, 110.5, 200, 201]).tolist()),
    ],
)
def test_derived_variables(rule, expected, tmp_path):
    values = rows(tmp_path, rest=f"[derive.x]\n{rule}").sample.table.frame["x"][:4].tolist()
    assert values == (expected if isinstance(expected[0], str) else pytest.approx(expected))


def test_a_soak_of_more_than_a_day(tmp_path):
    stations = "station_id,year,set,haul\n1,2010,2010-05-01 22:00,2010-05-03 01:00\n"
    built = rows(
        tmp_path, rest='[derive.x]\nfrom = "set"\nto = "haul"', stations=stations, catch=CATCH[:44]
    )
    assert built.sample.table.frame["x"].tolist() == [27]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"species": ["Mustelus cannis"]},
            "no species 'Mustelus cannis'. Did you mean 'Mustelus canis'",
        ),
        (
            {"rest": '[derive.x]\nfrom = "bay"\ngroups = { in = ["a", "b"] }'},
            "line 4, column bay: 'c' is in no group",
        ),
        ({"data": 'keep = { bay = ["A"] }'}, "Did you mean 'a'"),
        ({"data": 'keep = { bay = ["b"] }'}, "None of the 1 station"),
        ({"data": 'effort = ["bay"]'}, "line 2, column bay: 'a' is not a number"),
        ({"stations": STATIONS + "1,2010-01-16,,,,,,\n"}, "line 2 and again on line 7"),
        ({"catch": CATCH + "9,Mustelus canis,1\n"}, "line 6, column station_id"),
        ({"catch": CATCH + "2,Mustelus canis,-9\n"}, "undeclared-missing-code"),
        (
            {
                "stations": STATIONS.replace("110.5", "deep"),
                "rest": '[positive]\nfixed = ["depth_m"]',
            },
            "line 3, column depth_m",
        ),
        (
            {
                "stations": STATIONS.replace("110.5", "11O").replace("depth_m", "z"),
                "rest": '[positive]\nfixed = ["z"]',
            },
            "'11O' is text in a column of numbers",
        ),
    ],
)
def test_faults_that_stop_an_analysis(changes, message, tmp_path):
    with pytest.raises(DeltakitError, match=message):
        rows(tmp_path, **changes)


def test_a_fault_in_an_unused_column_only_warns(tmp_path):
    findings = rows(tmp_path, stations=STATIONS.replace("110.5", "deep")).survey.findings
    assert [(f.severity, f.rule, f.line) for f in findings] == [("warning", "type", 3)]


@pytest.mark.parametrize("count", ["0", ""])
def test_a_weight_without_a_count_is_present_and_a_blank_is_unknown(count, tmp_path):
    catch = f"station_id,species,count,weight_kg\n1,a,2,1\n2,a,{count},3.2\n3,a,,\n4,a,5,0\n"
    built = rows(tmp_path, catch=catch, species="a")
    assert_array_equal(built.sample.stations.cpue, [2, np.nan, 5])
    assert built.sample.stations.present.all()
    assert left_out(built)["the catch is unknown (blank count)"] == [2]
    by_weight = rows(tmp_path, 'response = "weight_kg"', catch=catch, species="a")
    assert_array_equal(by_weight.sample.stations.cpue, [1, 3.2, np.nan])


LENGTHS = """\
    station_id,species,length_mm,length_type,sex,count,scar
    1,a,700,fork,U,2,open
    1,a,1100,fork,F,1,none
    1,a,1100,Fork,male,1,none
    1,a,1100,fork,,1,
    3,a,659,fork,M,,open
    4,a,1034,fork,M,1,none
    """
JUVENILE = "min_length_mm = 660\nmax_length_mm = { F = 1173, M = 1034 }"


def staged(folder, stage, lengths=LENGTHS):
    catch = "station_id,species,count\n1,a,8\n2,a,3\n3,a,1\n4,a,1\n"
    return rows(
        folder, 'lengths = "lengths.csv"', f"[stage]\n{stage}", "a", catch=catch, lengths=lengths
    )


@pytest.mark.parametrize(
    ("stage", "expected"),
    [
        (f'{JUVENILE}\nunmeasured = "raise"', [6, 0, 1]),
        (f'{JUVENILE}\nunmeasured = "ignore"', [3, 0, 1]),
        ('column = "scar"\nvalues = ["open"]\nunmeasured = "raise"', [4, 1, 0]),
    ],
)
def test_life_stages(stage, expected, tmp_path):
    built = staged(tmp_path, stage)
    assert_allclose(built.sample.stations.cpue, expected)
    assert left_out(built)["fish were caught, but none could be assigned to a stage"] == [1]
    assert (built.fish["caught"], built.fish["measured"], built.fish["unmeasured"]) == (13, 6, 7)
    assert "7 were unmeasured" in built.sample.account.notes[-1]


def test_mixed_length_types_are_an_error(tmp_path):
    with pytest.raises(DeltakitError, match="line 6, column length_type: 'total' is mixed"):
        staged(
            tmp_path, f'{JUVENILE}\nunmeasured = "raise"', LENGTHS.replace("659,fork", "659,total")
        )


def test_allocation(cli, tmp_path):
    write(
        tmp_path,
        strata="stratum,area_km2,zone\na,100,in\nb,300,in\nc,600,out\n",
        t="year,stratum,cpue\n"
        + "".join(f"2010,{s},{v}\n" for s, v in zip("aabbcc", [0, 12, 1, 3, 5, 6], strict=True)),
        a_toml='[data]\ntable = "t.csv"\nstrata = "strata.csv"\nresponse = "cpue"',
    )

    def stations(*arguments):
        return [row["stations"] for row in json.loads(cli("allocate", *arguments, "--json").out)]

    assert stations(tmp_path / "strata.csv", "-n", 21) == [2, 6, 13]
    assert stations(tmp_path, "-n", 12, "--minimum", 3) == [3, 3, 6]
    assert stations(
        tmp_path, "-n", 50, "--by", "zone", "--share", "in=80", "--share", "out=20"
    ) == [10, 30, 10]
    assert stations(tmp_path / "a.toml", "-n", 40, "--method", "neyman") == [20, 10, 10]
    assert cli("allocate", tmp_path, "-n", 9, "--share", "a=1").status == 1
