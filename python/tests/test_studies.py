"""Studies from files and dicts, and results from folders."""

import html
import math
import warnings
from pathlib import Path

import numpy
import pandas
import pytest
import sinodal

LINE = pandas.DataFrame({"t": [0, 1, 2, 3], "y": [1.0, 3.0, 4.0, 8.0]})
STUDY = {
    "model": {"kind": "formula", "outputs": {"y": "a + b * t"}},
    "parameters": {"a": {"min": -5, "max": 5}, "b": {"min": -5, "max": 5}},
    "experiment": {"kind": "fit", "method": "lm"},
}
STUDY_TEXT = """
model = { kind = "formula", outputs.y = "a + b * t" }
parameters = { a = { min = -5, max = 5 }, b = { min = -5, max = 5 } }
data.file = "line.csv"
experiment = { kind = "fit", method = "lm" }
"""


def answer(folder):
    return [Path(folder, name).read_bytes() for name in ("summary.json", "results.csv", "simulation.csv")]


def write_study(folder="."):
    Path(folder).mkdir(exist_ok=True)
    Path(folder, "study.toml").write_text(STUDY_TEXT)
    Path(folder, "line.csv").write_text("t,y\n0,1\n1,3\n2,4\n3,8\n")


def test_a_file_and_a_dict_give_the_bytes_of_the_command_line(command_line):
    write_study()
    command_line("run", "study.toml", "--out", "plain", "--set", "seed=7")
    results = [
        sinodal.run("study.toml", seed=7),
        sinodal.run(STUDY, data=LINE, seed=7, threads=1),
        sinodal.run({**STUDY, "data": {"file": "line.csv"}, "seed": 7}),
        sinodal.run({"extends": "study.toml"}, seed=7),
        sinodal.fit(STUDY["model"], {"a": (-5, 5), "b": [-5, 5]}, LINE.set_index("t"), method="lm", seed=7),
    ]
    assert [answer(result.folder) for result in results] == [answer("plain")] * len(results)
    # By hand: Sxy = 11 and Sxx = 5.
    assert results[0].summary["best"]["parameters"] == pytest.approx({"a": 0.7, "b": 2.2})
    assert results[0].folder == Path("study-out").absolute()


def test_data_and_overrides_replace_those_of_a_file():
    write_study("it's here")
    twice = LINE.assign(y=2 * LINE.y)
    twice.to_csv("twice.csv", index=False)
    overrides = {"parameters.a": {"min": 2, "max": 9}, "title": 'a "b"\nc'}
    for data in (twice, "twice.csv"):
        with pytest.warns(sinodal.SinodalWarning, match="bound"):
            result = sinodal.run("it's here", data=data, overrides=overrides, out="out", overwrite=True)
        # With a held at 2, b is the sum of t (y - 2) over that of t^2.
        assert result.summary["best"]["parameters"] == pytest.approx({"a": 2, "b": 58 / 14})


def test_a_frame_reaches_the_binary_and_comes_back_with_every_bit():
    values = numpy.random.default_rng(1).normal(size=500) * 10.0 ** numpy.arange(-250, 250)
    result = sinodal.sweep(
        {"kind": "formula", "outputs": {"y": "a"}}, {"a": {}}, file=pandas.DataFrame({"a": values})
    )
    assert result.results.y.tolist() == values.tolist()


def test_dates_gaps_and_names_survive_in_a_frame():
    days = pandas.date_range("2024-02-27", periods=4)
    sites = [pandas.DataFrame({"site": site, "y": [1, 3, None, 7]}, index=days) for site in ("007", "=A1")]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sinodal.SinodalWarning)
        result = sinodal.run(STUDY, data={"file": pandas.concat(sites), "by": "site"})
    assert result.summary["best"]["parameters"] == pytest.approx({"a": 1, "b": 2})
    assert set(result.simulation.condition) == {"007", "=A1"}


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_words_stay_words(format):
    if format == "parquet":
        pytest.importorskip("pyarrow")
    words = ["None", "NA", "-x", "a,b"]
    result = sinodal.sweep(lambda word: len(word), {"word": words}, design="grid", format=format)
    assert result.results.word.tolist() == words
    assert result.results.y.tolist() == [4, 2, 2, 3]


def test_a_bad_study_raises_with_every_problem_and_leaves_nothing(folder):
    study = {**STUDY, "parameters": {"a": (1, 0), "b": (0, 1)}, "experiment": {"kind": "fit", "strats": 3}}
    with pytest.raises(sinodal.StudyError) as raised:
        sinodal.run(study, data=LINE)
    for words in ("[parameters.a] of the study", "swap them", "did you mean `starts`?"):
        assert words in str(raised.value)
    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(
    ("study", "keys", "words"),
    [
        ("missing.toml", {}, "no such file"),
        ({**STUDY, "title": object()}, {}, "`title` holds a object"),
        ({**STUDY, "title": (line for line in "")}, {}, "no study file could"),
        (STUDY, {"threads": -1}, "--threads"),
        (STUDY, {"threads": 2, "access": "access.json"}, "leave one out"),
        (STUDY, {"sbatch": "--time=1"}, "add slurm=N"),
        (STUDY, {"vectorized": True}, "model.batch"),
    ],
)
def test_each_wrong_argument_is_named(study, keys, words):
    with pytest.raises(sinodal.StudyError, match=words):
        sinodal.run(study, data=LINE, **keys)


def test_a_warning_has_its_code_and_points_to_the_call():
    with pytest.warns(sinodal.SinodalWarning) as caught:
        result = sinodal.fit(STUDY["model"], {"a": (-5, 5), "b": (0, 1)}, LINE)
    assert [each.message.code for each in caught] == [each["code"] for each in result.summary["warnings"]]
    assert {each.filename for each in caught} == {__file__}


def test_a_result_is_loaded_again_and_shows_its_report():
    first = sinodal.run({**STUDY, "title": '<b>"line"</b>'}, data=LINE, out="out")
    again = sinodal.load("out")
    assert again.summary == first.summary
    pandas.testing.assert_frame_equal(again.results, first.results)
    assert again.simulation.residual.tolist() == pytest.approx([-0.3, -0.1, 1.1, -0.7])
    assert again.prediction is None and "starts" in again.tables
    page = again._repr_html_().partition('srcdoc="')[2].partition('"')[0]
    assert html.unescape(page) == again.report.read_text(encoding="utf-8")
    assert "std. error" in str(first)
    with pytest.raises(sinodal.StudyError, match="no summary.json"):
        sinodal.load("elsewhere")


def test_a_result_never_reads_the_tables_of_the_run_that_replaced_it():
    first = sinodal.run(STUDY, data=LINE, out="out")
    sinodal.run(STUDY, data=LINE.assign(y=LINE.y + 1), out="out", overwrite=True)
    with pytest.raises(sinodal.StudyError, match="no longer holds"):
        first.table("results")


def test_a_posterior_converts_to_arviz():
    arviz = pytest.importorskip("arviz")
    result = sinodal.sample(lambda m: -0.5 * ((m - 3) / 2) ** 2, {"m": (-20, 20)}, vectorized=True)
    data = result.to_arviz()
    assert float(data.posterior["m"].mean()) == pytest.approx(3, abs=4 * 2 / math.sqrt(1000))
    assert float(data.posterior["m"].std()) == pytest.approx(2, rel=0.1)
    assert float(arviz.ess(data)["m"]) == pytest.approx(result.summary["posterior"]["m"]["ess"], rel=1e-3)


def test_a_salib_problem_has_the_distributions_and_groups_that_salib_gives_it():
    scale_samples = pytest.importorskip("SALib.util").scale_samples
    shapes = {
        "unif": [1, 3],
        "logunif": [1, 100],
        "norm": [5, 2],
        "lognorm": [1, 0.5],
        "truncnorm": [0, 3, 1, 2],
        "triang": [1, 5, 0.25],
    }
    problem = {"num_vars": 6, "names": list(shapes), "bounds": list(shapes.values()), "dists": list(shapes)}
    shares = numpy.linspace(0.05, 0.95, 10)
    expected = scale_samples(numpy.tile(shares[:, None], 6), dict(problem))
    drawn = sinodal.sweep(lambda **values: values["unif"], problem, samples=8192, vectorized=True).results
    assert drawn[list(shapes)].quantile(shares).to_numpy() == pytest.approx(expected, rel=2e-3)

    grouped = {"names": ["a", "b", "c"], "bounds": numpy.array([[0, 1]] * 3), "groups": ["g", "g", "c"]}
    result = sinodal.sensitivity(lambda a, b, c: a + b + c, grouped, samples=4096, vectorized=True)
    assert result.indices.loc["y", "total"].to_dict() == pytest.approx({"g": 2 / 3, "c": 1 / 3}, abs=0.01)
    with pytest.raises(sinodal.StudyError, match="weibull"):
        sinodal.sweep(lambda a: a, {"names": ["a"], "bounds": [[1, 2]], "dists": ["weibull"]}, samples=8)


def test_fits_of_the_same_data_are_compared():
    line = sinodal.run({**STUDY, "units": {"b": "m/s"}}, data=LINE, out="line")
    sinodal.run(STUDY, data=LINE, overrides={"parameters.b": 0}, out="level")
    table = sinodal.compare("level", line)
    # By hand, the squared residuals add up to 1.8 about the line and 26 about the mean.
    assert table.aic["level"] - table.aic["line"] == pytest.approx(4 * math.log(26 / 1.8) - 2)
    assert list(table.index) == ["line", "level"]
    assert "b (m/s)" in Path("comparison/table-estimates.md").read_text(encoding="utf-8")

    other = sinodal.run(STUDY, data=LINE[:3], out="other")
    with pytest.raises(sinodal.StudyError, match="fits of different data"):
        sinodal.compare(line, other)


def test_a_seed_among_the_overrides_counts():
    write_study()
    first = sinodal.run("study.toml", overrides={"seed": 5}, out="first")
    assert "seed 5" in first.report.read_text(encoding="utf-8")
