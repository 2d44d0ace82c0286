import shutil
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from central.model.errors import InputError
from central.model.time import day_start
from tests.manual import DOCS, commands, run
from unripple.onboarding.check import check_site
from unripple.study.survey import transformer as one
from unripple.study.survey.finding import Finding, ranked
from unripple.study.survey.week import worst_week

ZONE = "Europe/Zurich"
SURVEY = commands(DOCS / "tutorial.md")[-1]
QUICK = "--scheme none --draws 1 --workers 1"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(DOCS / "tutorial", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def survey(options=QUICK):
    result = run(f"{SURVEY} {options}")
    return pd.read_csv("grid/ranking.csv", index_col="transformer").fillna({"notes": ""}), result.stderr


def write(name, *lines):
    Path(name).write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_long_export(names, days=8):
    """Each is the tutorial's village, with 1 kW more than the one before."""
    village = pd.read_csv("transformers.csv", skiprows=2).iloc[: 24 * days, :2].to_numpy()
    rows = (f"{name};{time};{kw + more:.1f}" for more, name in enumerate(names) for time, kw in village)
    write("transformers.csv", "Trafo;Start;P (kW)", *rows)
    return village[:, 1].max()


def test_the_tutorials_survey_tells_the_three_cases_apart(folder):
    ranking, _ = survey("--draws 1 --workers 1")
    assert ranking["verdict"].to_dict() == {"Village": "helps", "Mill": "not enough", "School": "not needed"}
    measured_kw = pd.read_csv("transformers.csv", skiprows=2, index_col=0)
    assert ranking["ripple_max_peak_kw"].tolist() == measured_kw.max().tolist()
    mill = ranking.loc["Mill"]
    excess_kw = (measured_kw["Mill (kW)"].loc[mill["first_day"] :].iloc[: 7 * 24] - 40).clip(0)
    assert mill["ripple_above_rating_h"] == np.count_nonzero(excess_kw) > mill["above_rating_h"] > 0
    assert mill["ripple_above_rating_kwh"] == pytest.approx(excess_kw.sum(), abs=0.01)
    assert ranking.loc["Village", "above_rating_kwh"] == ranking["broken_rules"].sum() == 0
    assert len(check_site(Path("grid", mill["site"])).site.devices) == mill["devices"] == 5
    page = Path("grid/report.html").read_text(encoding="utf-8")
    assert "2 transformers pass their rating today" in page
    places = [page.index(words) for words in ("Where control helps", "<th>Village", "Where control is not e")]
    assert places == sorted(places)


def test_a_bad_transformer_never_stops_the_rest(folder, monkeypatch):
    names = ["Trafo 007", "@A1 <b>", "typo", "two ratings", "crash", "bare", "no kind"]
    peak_kw = write_long_export(names)
    with Path("transformers.csv").open("a", encoding="utf-8") as file:
        file.write("short;2025-01-06 00:00;5\nshort;2025-01-06 01:00;6\n")
        file.writelines(f"clash;2025-01-06 0{row // 2}:00;{row}\n" for row in range(12))
    write(
        "survey-devices.csv",
        "Trafo;Objekt;Gerät;kW;rating_kw",
        *("7;A;WP;3;", "@A1 <b>;A;WP;3;99", "typo;A;WP;3;", "typo;B;WP;drei;", "two ratings;A;WP;3;50"),
        *(
            "two ratings;;;;60",
            "crash;A;WP;3;",
            "bare;;;;40",
            "no kind;A;;3;",
            "gone;A;WP;3;",
            "short;A;WP;3;",
        ),
    )
    study = one.study_transformer
    monkeypatch.setattr(
        one, "study_transformer", lambda t, *rest: 1 / 0 if t.name == "crash" else study(t, *rest)
    )
    ranking, told = survey()
    assert ranking["verdict"][:3].to_dict() == {
        "bare": "not enough",
        "Trafo 007": "no rating",
        "'@A1 <b>": "not needed",
    }
    assert ranking.loc["Trafo 007", ["devices", "ripple_max_peak_kw"]].tolist() == [1, peak_kw]
    causes = {
        "typo": "row 5",
        "two ratings": "50 in row 6, 60 in row 7",
        "crash": "ZeroDivisionError",
        "no kind": "row 10: it has no kind",
        "gone": "no load for 'gone'",
        "short": "share 0 day(s)",
        "clash": "transformers.csv",
    }
    assert set(ranking.index[ranking["verdict"] == "not studied"]) == set(causes)
    for name, cause in causes.items():
        assert cause in ranking.loc[name, "notes"] and f"{name}: not studied" in told
    assert "1 <b>" not in Path("grid/report.html").read_text(encoding="utf-8")


def test_a_survey_resumes_and_studies_again_what_changed(folder):
    write_long_export(["A", "B"])
    write("survey-devices.csv", "transformer,house,kind,kW", "A,1,hp,3", "B,1,hp,3")
    first, _ = survey(QUICK.replace("workers 1", "workers 2"))
    again, told = survey()
    assert told.count("kept from an earlier run") == 2 and again.equals(first)
    Path("grid", first.loc["A", "site"], "finding.json").write_text("{")
    again, told = survey()
    assert "B: no rating, kept" in told and told.count("kept") == 1 and again.equals(first)
    write("survey-devices.csv", "transformer,house,kind,kW", "A,1,hp,3", "B,1,hp,4")
    assert "B: no rating\n" in survey()[1]


@pytest.mark.parametrize(
    "rows, days, cause",
    [
        (["X,1,hp,3"], 8, r"none of its transformers \('X'\)"),
        (["A,1,hp,3", ",2,hp,3"], 8, "row 3: no transformer is named"),
        (["A,1,hp,3"], 3, r"'A': its load and the weather share 3 day"),
    ],
)
def test_what_concerns_every_transformer_is_refused_and_leaves_nothing(folder, rows, days, cause):
    write_long_export(["A", "B"], days)
    write("survey-devices.csv", "transformer,house,kind,kW", *rows)
    with pytest.raises(InputError, match=cause):
        survey()
    assert not Path("grid").exists()


@settings(max_examples=30)
@given(st.integers(5 * 96, 60 * 96 - 1), st.sampled_from([-90, 90]), st.integers(0, 55))
def test_the_worst_week_holds_the_highest_peak(row, peak_kw, gap_day):
    start = day_start(date(2025, 3, 1), ZONE)
    load_kw = pd.Series(10.0, pd.RangeIndex(start, day_start(date(2025, 5, 1), ZONE)))
    if abs(96 * gap_day - row) > 4 * 96:
        load_kw.iloc[96 * gap_day + 1 : 96 * (gap_day + 2)] = np.nan
    load_kw.iloc[row] = peak_kw
    week = worst_week(load_kw, pd.DataFrame({"temperature_c": 0.0}, load_kw.index), ZONE)
    assert start + row in week.slots and week.days == 7
    assert 5 * 96 - 4 <= week.slots.start - week.with_history.start <= 28 * 96


def test_control_helps_only_if_it_is_enough_in_every_draw():
    def finding(name, peak_kw, least_cut_kw, **more):
        peaks = {"ripple_max_peak_kw": peak_kw, "max_peak_kw": peak_kw - 30}
        return Finding(transformer=name, rating_kw=100, max_peak_cut_low_kw=least_cut_kw, **peaks, **more)

    findings = [finding("a", 100, -5), finding("b", 120, 19), finding("c", 110, 20), finding("d", 120, 20)]
    assert [(each.transformer, each.verdict) for each in ranked(findings)] == [
        ("d", "helps"),
        ("c", "helps"),
        ("b", "not enough"),
        ("a", "not needed"),
    ]
    assert finding("e", 110, 20, broken_rules=1).verdict == "not enough"
