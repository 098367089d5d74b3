import pytest

from myoflow import Error
from myoflow.study.conditions import metric_entries, named_windows, trials_in, varied


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("0,0.5, 1", [0, 0.5, 1]),
        ("0:0.3:0.1", [0, 0.1, 0.2, 0.3]),
        ("3:1:-1", [3, 2, 1]),
        ("0:10:5ms", ["0 ms", "5 ms", "10 ms"]),
        ("0,2Hz,4 Hz", [0, "2Hz", "4 Hz"]),
        ("static,dynamic", ["static", "dynamic"]),
        ("true,false", [True, False]),
        ("[1,2],[3,4]", [[1, 2], [3, 4]]),
    ],
)
def test_values_are_read_exactly(written, values):
    assert varied([f"k={written}"]) == {"k": values}


@pytest.mark.parametrize(
    "text",
    ["k", "k=", "k=1,,2", "k=2,4,6ms", "k=1,1", "k=0:1:0", "k=0:1s:5ms", "k=0:1e99", "k=1:x"],
)
def test_unclear_values_are_refused(text):
    with pytest.raises(Error, match="--vary"):
        varied([text])


def test_windows_and_metrics():
    assert named_windows(["late", "a=0..0.5min", "1.5..2.5", "b=$t+3min.."]) == {
        "late": "late",
        "a": {"from": 0, "to": "0.5 min"},
        "1.5..2.5": {"from": 1.5, "to": 2.5},
        "b": {"from": "$t+3 min"},
    }
    assert metric_entries(["rms:leg.emg", "e={mean: x, from: 1 s}"]) == {
        "leg_emg_rms": {"rms": "leg.emg"},
        "e": {"mean": "x", "from": "1 s"},
    }
    for text in ("a=3..6min", "a=3-6", "3:6"):
        with pytest.raises(Error, match="--window"):
            named_windows([text])


def test_patterns_give_trials_in_natural_order(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("s10.emg", "s2.emg", "s10.ev", "s2.ev", "a+b[1].csv"):
        (tmp_path / name).touch()
    assert trials_in("*.emg+*.ev") == [("s2.emg", "s2.ev"), ("s10.emg", "s10.ev")]
    assert trials_in("a+b[1].csv") == [("a+b[1].csv",)]
    with pytest.raises(Error, match="cannot be paired"):
        trials_in("*.emg+s2.ev")
