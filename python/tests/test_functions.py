"""A function as the model: what it is given, and what it may return."""

import collections
import functools
import math
import os
import random
import sys
import threading
import time
from pathlib import Path

import numpy
import pandas
import pytest
import sinodal

pytestmark = pytest.mark.filterwarnings("ignore::sinodal.SinodalWarning")
either_way = pytest.mark.parametrize("vectorized", [False, True])

UNIT = {"a": (0, 1)}
BOUNDS = {"a": (-5, 5), "b": (-5, 5)}
# Out of order, and with a gap. By hand, the line through them is 0.7 + 2.2 t.
LINE = pandas.DataFrame({"t": [3.0, 0.0, 9.0, 2.0, 1.0], "y": [8.0, 1.0, None, 4.0, 3.0]})


def column(value):
    """So that one formula serves a point and a batch."""
    return numpy.asarray(value)[..., None]


def answer(result):
    return [(result.folder / name).read_bytes() for name in ("summary.json", "results.csv")]


def best(result):
    return result.summary["best"]["parameters"]


def test_ishigami_has_its_exact_indices():
    def ishigami(x1, x2, x3):
        return numpy.sin(x1) + 7 * numpy.sin(x2) ** 2 + 0.1 * x3**4 * numpy.sin(x1)

    parameters = dict.fromkeys(["x1", "x2", "x3"], (-math.pi, math.pi))
    indices = sinodal.sensitivity(ishigami, parameters, samples=16384, vectorized=True).indices.loc["y"]
    assert indices["first"].tolist() == pytest.approx([0.3139, 0.4424, 0], abs=0.01)
    assert indices["total"].tolist() == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.01)


@pytest.mark.parametrize(
    ("call", "keys"),
    [
        (sinodal.sweep, {"samples": 100, "times": [1, 2]}),
        (sinodal.sensitivity, {"trajectories": 10, "times": [1, 2]}),
        (sinodal.fit, {"data": LINE, "method": "ga", "max_evaluations": 400}),
        (sinodal.fit, {"data": LINE, "starts": 2, "robustness": {"replicates": 3}}),
        (sinodal.sample, {"data": LINE, "draws": 240, "sigma_known": True}),
    ],
)
def test_batches_and_threads_change_no_byte(call, keys):
    def line(a, b, t):
        return column(a) + column(b) * t

    plain = call(line, BOUNDS, threads=1, **keys)
    assert answer(call(line, BOUNDS, vectorized=7, threads=2, **keys)) == answer(plain)


def test_the_staged_study_gives_the_command_line_the_same_bytes(command_line):
    result = sinodal.sweep(lambda a: a**2, UNIT, samples=16)
    [study] = result.folder.glob("from-python/study-*/*.toml")
    command_line("run", str(study), "--out", "again")
    assert answer(sinodal.load("again")) == answer(result)


@either_way
def test_each_way_to_tie_values_to_rows_finds_the_line(vectorized):
    rows = LINE.t.to_numpy()
    with_x = LINE.rename(columns={"t": "x", "y": "height (m)"})
    for model, data, keys in [
        (lambda a, b, t: column(a) + column(b) * t, LINE, {}),
        (lambda a, b: column(a) + column(b) * rows, LINE, {}),
        (lambda a, b: column(a) + column(b) * rows, LINE[["y"]], {}),
        (lambda a, b, x: column(a) + column(b) * x, with_x, {}),
        (lambda a, b, x, z: column(a) + column(b) * (x - z), with_x.assign(x=2 * rows, z=rows), {}),
        (
            lambda a, b, times: {"y": column(a) + column(b) * times, "a2": 2 * a},
            with_x,
            {"time": "x", "columns": {"y": "height (m)"}},
        ),
    ]:
        result = sinodal.fit(model, BOUNDS, data, method="lm", vectorized=vectorized, **keys)
        assert best(result) == pytest.approx({"a": 0.7, "b": 2.2}, rel=1e-6)


@either_way
def test_each_subject_has_its_own_setting_input_and_copy(vectorized):
    data = pandas.DataFrame(
        {"who": list("AAABBB"), "t": [0, 1, 2] * 2, "dose": [2] * 3 + [5] * 3, "rain": [0, 4, 1, 2, 2, 7]}
    )
    data["y"] = data.dose * data.t * data.who.map({"A": 1.5, "B": -1}) + 0.25 * data.rain

    def model(a, b, t, dose, rain, condition):
        assert numpy.ndim(dose) == 0 and condition in (None, {2: "A", 5: "B"}[dose])
        return column(a) * dose * t + column(b) * rain

    parameters = {"a": {"min": -5, "max": 5, "per": "who"}, "b": (0, 1)}
    result = sinodal.fit(model, parameters, data, by="who", vectorized=vectorized)
    assert best(result) == pytest.approx({"a[A]": 1.5, "a[B]": -1, "b": 0.25}, rel=1e-6)


def test_a_file_of_data_and_a_free_sigma():
    LINE.to_csv("line.csv", index=False)
    parameters = {**BOUNDS, "s": (0.1, 5)}
    result = sinodal.fit(lambda a, b, t: a + b * t, parameters, "line.csv", likelihood="normal", sigma="s")
    assert best(result) == pytest.approx({"a": 0.7, "b": 2.2, "s": math.sqrt(1.8 / 4)}, rel=1e-4)


Pair = collections.namedtuple("Pair", "u v")


@pytest.mark.parametrize(
    ("model", "keys", "expected"),
    [
        (lambda a: numpy.float32(a), {}, {"y": 1}),
        (lambda a: a > 0.5, {}, {"y": 1}),
        (lambda a: [a, 2 * a], {}, {"y@0": 1, "y@1": 2}),
        (lambda a: [a, 2 * a], {"times": numpy.array([9, 4])}, {"y@4": 2, "y@9": 1}),
        (lambda a: (a, 2 * a), {"outputs": ["u", "v"]}, {"u": 1, "v": 2}),
        (lambda a: Pair(a, 2 * a), {}, {"u": 1, "v": 2}),
        (lambda a: pandas.Series({"u": a, "v": 2 * a}), {}, {"u": 1, "v": 2}),
        (lambda a: {"u": a, "note": "fine"}, {"outputs": "u"}, {"u": 1}),
        (
            lambda a: {"u": a, "m": [[2, 3], [4, 5]]},
            {},
            {"u": 1, "m_0_0": 2, "m_0_1": 3, "m_1_0": 4, "m_1_1": 5},
        ),
        (
            lambda a, t: numpy.outer(t, [a, 3]),
            {"times": [1, 2], "outputs": ["u", "v"]},
            {"u@1": 1, "u@2": 2, "v@1": 3, "v@2": 6},
        ),
    ],
)
def test_what_a_function_returns_becomes_columns(model, keys, expected):
    results = sinodal.sweep(model, UNIT, levels=2, **keys).results
    assert results.drop(columns=["index", "a", "status"]).iloc[1].to_dict() == expected


@either_way
def test_values_keep_their_python_types(vectorized):
    def model(n, word, flag, steps, rate, index):
        assert (type(steps), type(rate)) == (int, float)
        assert [numpy.asarray(value).dtype.kind for value in (n, word, flag)] == ["i", "U", "b"]
        return n * steps + (word == "on") + flag * rate + 1000 * index

    parameters = {"n": range(1, 3), "word": ["on", "off"], "flag": [False, True], "steps": 10, "rate": 4.0}
    table = sinodal.sweep(model, parameters, design="grid", vectorized=vectorized).results
    assert (
        table.y.tolist()
        == (table.n * 10 + (table.word == "on") + table.flag * 4 + 1000 * table["index"]).tolist()
    )


def test_objects_partials_and_files_serve_as_models():
    class Scaled:
        def __init__(self, factor):
            self.factor = factor

        def __call__(self, a):
            return self.factor * a

    Path("inputs").mkdir()
    Path("inputs/factor.txt").write_text("3")
    for model, keys in [
        (Scaled(3), {}),
        (Scaled(3).__call__, {}),
        (functools.partial(lambda factor, a: factor * a, 3), {}),
        (lambda a: float(Path("inputs/factor.txt").read_text()) * a, {"files": "inputs"}),
    ]:
        assert sinodal.sweep(model, UNIT, levels=2, **keys).results.y.tolist() == [0, 3]


def test_a_model_may_print_anything_and_stays_loaded():
    def model(a):
        print('{"y": -1}', "é" * 100_000)
        os.write(1, b'{"y": -2}\n\xff')
        assert sys.stdin.read() == ""
        return {"y": a, "process": os.getpid()}

    results = sinodal.sweep(model, UNIT, levels=11, threads=1).results
    assert results.y.tolist() == results.a.tolist()
    assert results.process.nunique() == 1


def test_a_function_that_draws_random_numbers_repeats_itself():
    def noisy(a):
        return a + numpy.random.normal(size=numpy.shape(a)) + random.random()

    plain = sinodal.sweep(noisy, UNIT, levels=20, threads=1)
    assert (plain.results.y - plain.results.a).nunique() == 20
    assert answer(sinodal.sweep(noisy, UNIT, levels=20, vectorized=True)) == answer(plain)


@either_way
def test_an_exception_fails_its_point_alone_and_its_traceback_arrives(vectorized):
    def model(a):
        if numpy.any(a == 0.75):
            raise KeyError("no such well")
        return a

    with pytest.warns(sinodal.SinodalWarning, match="failed-evaluations") as caught:
        result = sinodal.sweep(model, UNIT, levels=5, vectorized=vectorized)
    assert result.results.status.tolist() == ["ok", "ok", "ok", "program-error", "ok"]
    for words in ("a = 0.75", "test_functions.py", 'raise KeyError("no such well")'):
        assert words in str(caught[0].message)
    assert "_serve" not in str(caught[0].message)
    assert [failure.parameters for failure in result.failures] == [{"a": 0.75}]


@either_way
def test_a_crash_a_hang_and_a_nan_each_fail_one_point(vectorized):
    def model(a):
        if numpy.any(a == 0):
            os._exit(3)
        if numpy.any(a == 1):
            time.sleep(600)
        return numpy.where(a == 0.25, math.nan, a)

    result = sinodal.sweep(model, UNIT, levels=5, timeout="3s", vectorized=2 if vectorized else False)
    assert result.results.status.tolist() == ["program-failed", "not-finite", "ok", "ok", "timeout"]


@pytest.mark.parametrize("keys", [{}, {"outputs": "y"}])
def test_a_model_that_always_fails_raises_with_its_traceback(keys):
    with pytest.raises(sinodal.RunError, match=r"(?s)lambda a: 1 // 0.*ZeroDivisionError"):
        sinodal.sweep(lambda a: 1 // 0, UNIT, levels=3, **keys)


def test_a_model_that_fails_in_the_middle_still_shows_its_outputs():
    result = sinodal.sweep(lambda a: {"root": math.sqrt(a - 0.75)}, UNIT, levels=2)
    assert result.results.root.tolist()[1] == 0.5


@pytest.mark.parametrize(
    ("model", "keys", "error", "words"),
    [
        (lambda alpha=1: alpha, {}, sinodal.StudyError, "no argument for the parameter `a`"),
        (lambda a, b: a, {}, sinodal.StudyError, "takes `b`, which is neither"),
        (lambda a, t: a, {}, sinodal.StudyError, "give `times`"),
        (lambda a, lock=threading.Lock(): a, {}, sinodal.StudyError, "cannot be sent"),  # noqa: B008
        (lambda a: None, {}, sinodal.RunError, "`y` is None"),
        (lambda a: a * 1j, {}, sinodal.RunError, "complex"),
        (lambda a: a.sum(), {"vectorized": True}, sinodal.RunError, "a row for each point"),
        (lambda a, t: [a] * 2, {"times": [1, 2, 3]}, sinodal.RunError, r"should have \(3,\)"),
        (lambda a: a, {"vectorized": True, "keep": "*"}, sinodal.StudyError, "`keep` cannot"),
    ],
)
def test_each_mistake_is_named(model, keys, error, words):
    with pytest.raises(error, match=words):
        sinodal.sweep(model, UNIT, levels=2, **keys)


def test_an_array_is_not_matched_blindly_to_the_rows_of_a_file():
    LINE.to_csv("line.csv", index=False)
    with pytest.raises(sinodal.StudyError, match="give it an argument `t`"):
        sinodal.fit(lambda a: a * numpy.arange(5), UNIT, "line.csv")
