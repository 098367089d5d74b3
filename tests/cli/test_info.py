import numpy as np
import pytest

from myoflow.cli.main import main

GRAPH = """\
myoflow: 1
rate: 100 Hz
inputs: {soleus: mV}
blocks:
  rectified: {type: rectify, in: soleus}
outputs: {size: rectified}
"""


@pytest.fixture
def trial(tmp_path):
    noise = np.random.default_rng(0).normal(size=200).round(3)
    rows = [f"{k / 100},{x},0,{'go' * (k == 50)}" for k, x in enumerate(noise)]
    rows[20] = "0.2,,0,"
    path = tmp_path / "trial.csv"
    path.write_text("\n".join(["time,SOL [V],[red]dead,marker", *rows, ""]))
    return path


def test_info_shows_channels_events_and_faults(trial, capsys):
    assert main(["info", str(trial)]) == 0
    out, err = capsys.readouterr()
    rows = [line.split() for line in out.splitlines()]
    assert ["SOL", "V", "100", "Hz", "200", "2", "s"] in [row[:7] for row in rows]
    assert ["go", "1", "0.5", "s", "0.5", "s"] in rows
    assert "'SOL' is empty" in err and "line 22" in err
    assert "flat channel, with no signal: [red]dead" in err


def test_the_flags_reach_the_recording(trial, tmp_path, capsys):
    (tmp_path / "g.yaml").write_text(GRAPH)
    out = tmp_path / "out.csv"
    run = ["run", str(tmp_path / "g.yaml"), "--interpret", "--input", str(trial), "--out", str(out)]
    for flags, message in [
        ([], "--map soleus=SOL"),
        (["--map", "soleus"], "needs two parts"),
        (["--map", "soleus=SOL"], "--gaps hold"),
        (["--map", "soleus=SOL", "--gaps", "hodl"], "Did you mean 'hold'"),
        (["--map", "soleus=SOL", "--input-rate", "fast"], "positive amount"),
    ]:
        assert main(run + flags) == 2
        assert message in capsys.readouterr().err
        assert not out.exists()
    assert main([*run, "--map", "soleus=SOL", "--gaps", "hold", "--duration", "500ms"]) == 0
    expected = np.genfromtxt(trial, delimiter=",", skip_header=1, usecols=1)[:50]
    expected[20] = expected[19]
    assert np.loadtxt(out, delimiter=",", skiprows=1)[:, 1] == pytest.approx(1000 * abs(expected))
