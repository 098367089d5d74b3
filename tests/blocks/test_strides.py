import numpy as np
import pytest
from numpy.testing import assert_array_equal

import myoflow
from myoflow.engine.fitted.parameter_file import save_learned
from myoflow.testing import run_block

GUARDS = {"settle": 7, "ceiling": 4}


def skipped(peaks, **settings):
    inputs = {"peak": peaks, "duration": np.ones(len(peaks)), "done": np.arange(len(peaks)) >= 0}
    inputs = {name: np.repeat(x, 2) for name, x in inputs.items()}
    inputs["done"] = inputs["done"] * np.resize([1, 0], 2 * len(peaks))
    accepted = run_block("stride_gate", inputs, rate=1000, floor=0.01, **settings)["accepted"]
    return np.flatnonzero(accepted[::2] == 0).tolist()


@pytest.mark.parametrize("knocked", [[0], [1], [0, 1], [0, 2], [0, 1, 2]])
def test_the_gate_recovers_from_wild_first_strides_only_if_asked(knocked):
    peaks = np.ones(40)
    peaks[knocked] = 50
    assert skipped(peaks)[-1] == 39
    assert max(skipped(peaks, **GUARDS)) <= 2 * len(knocked)


def test_a_settled_gate_never_gets_used_to_a_loose_electrode():
    assert skipped(np.r_[np.ones(4), np.full(96, 0.1)], **GUARDS) == list(range(4, 100))


def test_a_wildly_high_peak_is_skipped_but_a_lasting_rise_is_followed():
    peaks = np.ones(60)
    peaks[[10, 15, 16]], peaks[30:] = 50, 5
    assert skipped(peaks, **GUARDS) == [10, 15, 16, 30, 31]
    assert skipped(peaks) == []


def walk(strides):
    random, t = np.random.default_rng(0), np.arange(strides * 1000) / 1000
    size = np.repeat(random.uniform(0.02, 0.04, strides), 1000)
    soleus = (0.002 + size * np.sin(np.pi * t) ** 8) * random.normal(size=len(t))
    return {"soleus": soleus, "heel_strike": np.arange(len(t)) % 1000 == 0}


def test_the_ankles_gain_resumes_and_adapts_as_in_an_unbroken_run(tmp_path):
    inputs, file = walk(100), tmp_path / "wearer.yaml"
    # The wearer stands across the break, so that no stride is cut in two.
    inputs["heel_strike"][60_001:70_000] = 0
    inputs["soleus"][61_000:69_000] *= 0.3
    inputs["soleus"][75_000:76_000] *= 0.15
    whole = myoflow.load("ankle_adaptive_gain").run(inputs)["gain"]
    runner = myoflow.load("ankle_adaptive_gain").start()
    runner.run({name: x[:65_000] for name, x in inputs.items()})
    save_learned(runner, file)
    later = {name: x[65_000:] for name, x in inputs.items()}
    resumed = myoflow.load("ankle_adaptive_gain", file)
    gain = resumed.run(later)["gain"]
    assert gain[0] == whole[64_999] > 100
    assert gain == pytest.approx(whole[65_000:], rel=1e-9)
    assert len(set(gain)) > 25

    relearn = {"relearn": np.arange(35_000) == 2000}
    afresh = myoflow.load("ankle_adaptive_gain").run(later | relearn)["gain"]
    assert_array_equal(resumed.run(later | relearn)["gain"][2000:], afresh[2000:])


@pytest.mark.parametrize(
    ("undone", "kept"),
    [([350], [0, 1, 2, 4]), ([310, 320], [0, 1, 2, 4]), ([300], [0, 1, 2, 4]), ([371], range(5))],
)
def test_a_recent_sample_can_be_taken_back_once(undone, kept):
    ticks = np.arange(450)
    inputs = {"in": 2.0 ** (ticks // 100), "when": ticks % 100 == 0, "undo": np.isin(ticks, undone)}
    y = run_block("event_mean", inputs, rate=100, count=3)["out"]
    samples = 2.0 ** np.array(kept)
    assert y[[399, -1]] == pytest.approx([samples[-4:-1].mean(), samples[-3:].mean()])
