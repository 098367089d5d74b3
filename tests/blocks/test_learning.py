import numpy as np
import pytest
from pytest import approx
from sklearn.linear_model import Ridge

import myoflow
from myoflow.engine.fitted.parameter_file import save_learned, values_from
from myoflow.testing import run_block


@pytest.mark.parametrize("forgetting", [1, 0.99])
def test_rls_agrees_with_weighted_ridge_regression(forgetting):
    random = np.random.default_rng(0)
    x = random.normal(size=(400, 3))
    x[0] = 0.0
    y = x @ [1, -2, 0.5] + random.normal(size=400)
    found = run_block("rls", {"in": x, "target": y}, rate=100, forgetting=forgetting)
    ridge = Ridge(alpha=forgetting**400 / 1000, fit_intercept=False)
    ridge.fit(x, y, sample_weight=forgetting ** np.arange(399, -1, -1))
    assert found["coefficients"][-1] == approx(ridge.coef_, rel=1e-6)
    assert found["out"][-1] == approx(found["coefficients"][-2] @ x[-1])


def test_rls_survives_a_long_silence_and_then_follows_a_change():
    x = np.random.default_rng(0).normal(size=(20_000, 2))
    x[200:19_000] = 0
    y = np.where(np.arange(20_000) < 200, x @ [1, 2], x @ [-3, 4])
    y[19_500] = np.nan
    found = run_block("rls", {"in": x, "target": y}, rate=100, forgetting=0.9)
    assert found["coefficients"][-1] == approx([-3, 4])


def test_a_saved_fit_goes_on_as_if_unbroken(tmp_path):
    random, graph = np.random.default_rng(0), myoflow.Graph()
    wires = {"in": graph.add_input("x", channels=3), "target": graph.add_input("z")}
    graph.add_output("w", graph.add("fit", "rls", wires, forgetting=0.99) + ".coefficients")
    x, z = random.normal(size=(200, 3)), random.normal(size=200)
    runner = graph.start()
    runner.run({"x": x[:100], "z": z[:100]})
    save_learned(runner, tmp_path / "fit.yaml")
    resumed = graph.with_params(values_from(tmp_path / "fit.yaml", graph))
    later = {"x": x[100:], "z": z[100:]}
    assert np.array_equal(resumed.run(later)["w"], runner.run(later)["w"])
