import numpy as np
import pytest
from scipy import signal

import myoflow
from myoflow.testing import run_block


def doubts(kind, channels=1, **settings):
    graph = myoflow.Graph()
    wire = None if kind == "step" else graph.add_input("x", channels=channels)
    graph.add("b", kind, wire, **settings)
    return " ".join(doubt.message for doubt in graph._plan.doubts)


def ratio(system, **more):
    return doubts("transfer_function", numerator=system[0], denominator=system[1], **more)


def matrices(system, **more):
    return doubts("state_space", **dict(zip("abcd", signal.tf2ss(*system), strict=True)), **more)


@pytest.mark.parametrize("judge", [ratio, matrices])
@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("kind", ["low", "high"])
def test_coefficients_in_the_wrong_domain_are_doubted_both_ways_round(judge, order, kind):
    digital = signal.butter(order, 20, kind, fs=1000)
    analogue = signal.butter(order, 125, kind, analog=True)
    assert "write `domain: discrete`" in judge(digital)
    assert "write `domain: continuous`" in judge(analogue, domain="discrete")
    assert not judge(digital, domain="discrete")
    assert not judge(analogue)


def test_a_digital_filter_that_is_stable_in_s_too_is_still_recognised():
    b, a = signal.butter(2, 400, fs=1000)
    assert np.roots(a).real.max() < 0
    assert "`domain: discrete`" in ratio((b, a))
    assert not ratio(([1, 2, 1], [1, 1, 0.5]))


def test_coefficients_pasted_with_too_few_digits_are_doubted():
    b, a = signal.butter(4, 4, fs=1000)
    assert np.abs(np.roots(a.round(3))).max() > 1.01
    assert "every digit" in ratio((b, a.round(3)), domain="discrete")


@pytest.mark.parametrize("judge", [ratio, matrices])
@pytest.mark.parametrize(
    ("domain", "poles"),
    [
        ("continuous", [0]),
        ("continuous", [0, 0, -1000]),
        ("continuous", [30j, -30j, 30j, -30j]),
        ("discrete", [1]),
        ("discrete", [1, 1, 1, 0.9]),
        ("discrete", np.exp([0.01j, -0.01j])),
    ],
)
def test_integrators_and_oscillators_are_left_in_peace(judge, domain, poles):
    assert not judge(([1], np.poly(poles).real), domain=domain)


def test_a_plant_can_be_declared_unstable():
    pendulum = ([1], [1, 0, -9.81])
    assert "`unstable: true`" in ratio(pendulum)
    assert not ratio(pendulum, unstable=True)


def test_a_regulator_doubts_a_discrete_plant_and_takes_it_when_told():
    a, b = np.array([[0, 1], [9.81, 0]]), np.array([[0], [1.0]])
    f, g = signal.cont2discrete((a, b, np.eye(2), np.zeros((2, 1))), 0.001)[:2]
    costs = {"q": [100, 1], "r": 0.1}
    assert "`domain: discrete`" in doubts("lq_regulator", 2, a=f, b=g, **costs)
    assert "`domain: continuous`" in doubts("lq_regulator", 2, a=a, b=b, domain="discrete", **costs)
    assert not doubts("lq_regulator", 2, a=a, b=b, **costs)
    gains = [
        run_block("lq_regulator", {"in": np.eye(2)}, rate=1000, **plant, **costs)["out"]
        for plant in ({"a": a, "b": b}, {"a": f, "b": g, "domain": "discrete"})
    ]
    assert gains[1] == pytest.approx(gains[0])


@pytest.mark.parametrize(
    ("kind", "settings", "cure", "text"),
    [
        ("pid", {"kp": 1, "cutoff": 20}, {"kd": 0.1}, "cutoff has no effect"),
        ("integrator", {"initial": 2, "high": 1}, {"high": 2}, "initial 2 is outside"),
        ("delay", {"ticks": 2, "max": 1}, {"max": None}, "max has no effect"),
        ("delay", {"time": "0.4 ms"}, {"max": "5 ms"}, "rounds to no ticks"),
        ("delay", {"ticks": 0, "initial": 1}, {"ticks": 1}, "initial has no effect"),
        ("step", {"time": 0, "before": 3}, {"time": 1}, "before has no effect"),
        ("pca", {"mean": [1], "centre": False}, {"centre": True}, "mean has no effect"),
        ("synthetic_emg", {"mains": 60}, {"hum": "5 µV"}, "mains has no effect"),
        ("synthetic_emg", {"recovery": 10}, {"endurance": 60}, "recovery has no effect"),
        ("prosthetic_knee", {"high": "80 deg"}, {"initial": 0}, "initial is beyond a stop"),
        (
            "transfer_function",
            {"numerator": [1], "denominator": [2, 1], "domain": "discrete", "method": "bilinear"},
            {"domain": "continuous"},
            "method has no effect",
        ),
    ],
)
def test_a_setting_with_no_effect_is_doubted_until_it_has_one(kind, settings, cure, text):
    assert text in doubts(kind, **settings)
    assert not doubts(kind, **{k: v for k, v in (settings | cure).items() if v is not None})


def test_a_wire_with_no_effect_is_doubted():
    graph = myoflow.Graph()
    graph.add("emg", "synthetic_emg", {"effort": 0.5, "antagonist": graph.add_input("x")})
    assert "'antagonist' has no effect" in graph._plan.doubts[0].message
    assert not graph.with_params({"emg.cocontraction": 0.1})._plan.doubts
