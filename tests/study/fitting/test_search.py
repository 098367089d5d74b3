import numpy as np
import pytest
from pytest import approx
from scipy import optimize, signal

import myoflow
from myoflow import fit
from myoflow.study.fitting.checking import recipe_problems
from myoflow.study.fitting.fit import fit as watched_fit
from myoflow.study.fitting.fit import needs
from myoflow.study.fitting.job import CancelledError

LAG = """
myoflow: 1
rate: 200 Hz
params:
  k: {value: 1, min: 0.1, max: 10}
  cutoff: {value: 5 Hz, min: 0.5 Hz, max: 20 Hz}
inputs: {x: V, spare: V}
blocks:
  late: {type: delay, in: x, time: 10 ms}
  smooth: {type: butterworth, in: late, kind: lowpass, order: 1, cutoff: $cutoff}
  scaled: {type: gain, in: smooth, k: $k}
outputs: {y: scaled, other: spare}
fit:
  all:
    method: evolve
    output: y
    target: measured
    free: {k: {log: true}, cutoff: {}, late.time: [0, 200 ms]}
    generations: 6
  gain: {method: least_squares, output: y, target: measured, free: [k]}
"""
LINE = """
myoflow: 1
rate: 1000 Hz
params: {slope: 1, offset: 0, top: 1}
inputs: {x: {}}
blocks:
  y: {type: expression, in: {x: x}, formula: "$slope * x + $offset"}
outputs: {y: y}
fit:
  line:
    method: least_squares
    output: y
    target: measured
    free: [slope, offset]
    measure: {top: {max: x}}
    static: true
"""
HOLDER = """
myoflow: 1
rate: 200 Hz
params: {outer_k: 1}
inputs: {raw: mV, truth: mV}
blocks:
  doubled: {type: gain, in: raw, k: 2}
  lag: {type: subgraph, file: lag.yaml, in: {x: doubled, spare: 0}, k: $outer_k, cutoff: 3 Hz}
outputs: {y: lag.y}
fit:
  mine: {use: lag.gain, target: truth}
"""


def lagged(k=2.5, cutoff=3, ticks=13, count=1200):
    x = signal.lfilter(*signal.butter(2, 4, fs=200), np.random.default_rng(0).normal(size=count))
    late = np.r_[np.zeros(ticks), x[: count - ticks]]
    return {"x": x, "measured": k * signal.lfilter(*signal.butter(1, cutoff, fs=200), late)}


def number(text):
    return float(str(text).split()[0])


def test_evolution_recovers_a_gain_a_cutoff_and_a_delay_the_same_each_time():
    shares = []
    result = watched_fit(myoflow.Graph(LAG), lagged(), progress=shares.append)
    assert [number(value) for value in result.params.values()] == approx([2.5, 3, 65], rel=1e-4)
    assert result.quality["y_r2"] == approx(1) and not result.warnings
    assert len(shares) > 10 and shares == sorted(shares) and shares[-1] == 1
    assert fit(myoflow.Graph(LAG), lagged()).params == result.params


def test_quality_is_of_unseen_data_and_the_values_are_of_all():
    data = lagged(k=2, cutoff=5, ticks=2)
    plain = data["measured"] / 2
    data["measured"][900:] *= 2
    result = fit(myoflow.Graph(LAG), data, recipe="gain")
    unseen = data["measured"][900:]
    r2 = 1 - np.sum((unseen / 2) ** 2) / np.sum((unseen - unseen.mean()) ** 2)
    assert result.quality["y_r2"] == approx(r2, abs=1e-4)
    assert result.params["k"] == approx(plain @ data["measured"] / (plain @ plain), rel=1e-3)


def test_a_rate_that_would_alias_the_input_is_not_used():
    x = np.random.default_rng(0).normal(size=1200)
    measured = 2 * signal.lfilter(*signal.butter(1, 5, fs=200), np.r_[0, 0, x[:-2]])
    graph = myoflow.Graph(LAG.replace("free: [k]", "free: [k], rate: 50 Hz"))
    assert fit(graph, {"x": x, "measured": measured}, recipe="gain").params["k"] == approx(2)


def test_a_value_on_its_bound_and_a_poor_fit_are_both_reported():
    result = fit(myoflow.Graph(LAG), lagged(k=-1), recipe="gain")
    assert "k is at its lower bound, 0.1" in result.warnings[0]
    assert "the fit is poor" in result.warnings[1]
    soft = myoflow.Graph(LAG.replace("free: [k]", "free: {k: {soft: true}}"))
    assert len(fit(soft, lagged(k=-1), recipe="gain").warnings) == 1


def test_a_parameter_with_no_effect_is_named():
    graph = myoflow.Graph(LINE.replace("[slope, offset]", "[slope, top]"))
    result = fit(graph, {"x": np.arange(20), "measured": np.arange(20) * 2})
    assert result.warnings == ["this data says nothing of top, which had no effect."]


def test_the_fitted_graphs_own_warnings_are_given_if_the_trial_decides_them():
    checks = "  large: {type: compare, in: scaled, threshold: 1.5}\n"
    checks += "  quiet: {type: compare, in: spare, op: <, threshold: 1}\n"
    checks += "warnings: {a: {when: large, say: Too large}, b: {when: quiet, say: Too quiet}}\n"
    graph = myoflow.Graph(LAG.replace("outputs:", f"{checks}outputs:"))
    (warning,) = fit(graph, lagged(k=9, cutoff=5, ticks=2), recipe="gain").warnings
    assert warning.startswith("trial 1: Too large")


def test_only_the_inputs_behind_the_output_are_needed():
    assert list(needs(myoflow.Graph(LAG))) == ["x", "measured"]


def test_a_fit_can_be_cancelled():
    shares = []
    with pytest.raises(CancelledError):
        watched_fit(
            myoflow.Graph(LAG), lagged(), progress=shares.append, cancelled=lambda: bool(shares)
        )
    assert len(shares) == 1


def test_rows_without_times_are_fitted_as_numpy_fits_them(tmp_path):
    x = np.arange(25.0)
    y = 3 * x - 40 + np.random.default_rng(0).normal(size=25)
    np.savetxt(tmp_path / "rows.csv", np.c_[x, y], delimiter=",", header="x,measured", comments="")
    result = fit(myoflow.Graph(LINE), tmp_path / "rows.csv")
    assert list(result.params.values()) == approx([24, *np.polyfit(x, y, 1)], rel=1e-4)
    result.plot(tmp_path / "rows.png")
    assert (tmp_path / "rows.png").stat().st_size > 10_000


def test_the_relative_loss_is_the_sum_of_relative_errors():
    x = np.linspace(1, 10, 200)
    y = x**2
    ours = fit(myoflow.Graph(LINE), {"x": x, "measured": y}, loss="relative").params

    def loss(line):
        return np.abs(1 - np.polyval(line, x) / y).sum()

    least = optimize.minimize(loss, [5, -5], method="Nelder-Mead").fun
    assert loss([ours["slope"], ours["offset"]]) == approx(least, rel=0.005)
    assert loss(np.polyfit(x, y, 1)) > 2 * least


@pytest.mark.parametrize("gating", ["", ", enable: 1"])
def test_a_holder_fits_its_part_against_a_wire_in_other_units(tmp_path, gating):
    (tmp_path / "lag.yaml").write_text(LAG, "utf-8")
    (tmp_path / "holder.yaml").write_text(HOLDER.replace("3 Hz", f"3 Hz{gating}"), "utf-8")
    data = lagged(ticks=2)
    result = fit(
        tmp_path / "holder.yaml", {"raw": data["x"] * 500, "truth": data["measured"] * 1e3}
    )
    assert result.params == {"outer_k": approx(2.5)}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d | {"x": d["x"] * 0 + 3}, "'x' is flat, at 3"),
        (lambda d: d | {"measured": d["x"] * 0}, "'measured' is flat"),
        (lambda d: {k: v[20:45] for k, v in d.items()}, "too few rows to fit 3 .* there are 25"),
        (lambda d: {"x": d["x"]}, "lacks measured"),
        (lambda d: d | {"x": d["x"][1:]}, "one length"),
        (lambda d: d | {"x": d["x"] * np.nan}, "'x' holds NaN"),
        (lambda d: d | {"measured": d["x"] * (np.arange(1200) > 1000)}, "flat in the part"),
        (lambda d: [], "needs a recording of x, measured"),
    ],
)
def test_useless_data_is_refused_by_name(change, message):
    with pytest.raises(myoflow.Error, match=message):
        fit(myoflow.Graph(LAG), change(lagged()))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"recipe": "gian"}, "Did you mean 'gain'"),
        ({"loss": "relativ"}, "Did you mean 'relative'"),
        ({"labels": [1]}, "takes no --label"),
        ({"profile": "cycle.csv"}, "takes no --profile"),
        ({"seed": -1}, "--seed"),
        ({"input_rate": 100}, "arrays are taken as they are"),
    ],
)
def test_wrong_options_are_refused(options, message):
    with pytest.raises(myoflow.Error, match=message):
        fit(myoflow.Graph(LAG), lagged(), **options)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("evolve", "evolv", ":15: .*Did you mean 'evolve'"),
        ("    output: y\n", "", "evolve needs output"),
        ("    output: y", "    output: scaledd", ":16: .*Did you mean 'scaled'"),
        ("cutoff: {}", "cutof: {}", ":18: .*Did you mean 'cutoff'"),
        ("[0, 200 ms]", "{}", "'late.time' needs a min and a max"),
        ("[0, 200 ms]", "[9 ms, 2 ms]", "must be under its max"),
        ("[0, 200 ms]", "[0, 2 V]", ":18: "),
        ("cutoff: {}", "smooth.order: [1, 4]", "'smooth.order' .* cannot be fitted"),
        ("cutoff: {}", "smooth.kind: {}", "'smooth.kind' .* cannot be fitted"),
        ("generations: 6", "generation: 6", ":19: .*Did you mean 'generations'"),
        ("free: [k]", "free: []", "it is empty"),
        ("free: [k]", "free: [k, k]", "listed twice"),
        ("  gain: {", "  bad: 3\n  gain: {", "'bad' needs a method"),
        ("  gain: {", "  bad: {use: a.b}\n  gain: {", "no recipe of a part"),
    ],
)
def test_a_faulty_recipe_is_reported_at_its_line(old, new, message):
    (problem,) = recipe_problems(myoflow.Graph(LAG.replace(old, new))._plan)
    with pytest.raises(myoflow.Error, match=message):
        raise myoflow.Error(str(problem))


@pytest.mark.parametrize("name", ["parts/knee_torque", "knee_volitional", "parts/hill_torque"])
def test_no_value_in_a_recipe_can_crash_the_check(name):
    plan = myoflow.Graph(myoflow.load(name).text + "\n# A copy, to be spoilt.")._plan
    entry = list(plan.document.get("fit").values())[-1]
    for key, kept in list(entry.items()):
        for junk in (None, 3, True, "?", "$x", [], [[1]], [{}], {"a": []}, {"qda": {}}, {"A": 1}):
            entry[key] = junk
            problems = recipe_problems(plan)
            assert problems or key in ("doc", "product", "score") or junk in (3, True, "?", "$x")
        entry[key] = kept
