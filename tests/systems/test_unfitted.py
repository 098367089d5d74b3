import numpy as np
import pytest

import myoflow
from myoflow.cli.main import main

CONTROLLERS = ["knee_harvester", "knee_volitional", "arm_hill_pam"]


@pytest.mark.parametrize("name", CONTROLLERS)
def test_a_controller_runs_on_its_defaults_and_says_so(name, tmp_path, capsys):
    ports = [port for port, spec in myoflow.load(name).inputs.items() if spec.default is None]
    noise = np.random.default_rng(0).normal(0, 0.1, (500, len(ports)))
    trial, out = tmp_path / "trial.csv", tmp_path / "out.csv"
    table, header = np.c_[np.arange(500) / 1000, noise], ",".join(["time", *ports])
    np.savetxt(trial, table, delimiter=",", header=header, comments="")
    assert main(["run", name, "--input", str(trial), "--out", str(out)]) == 0
    assert f"{name} is unfitted" in capsys.readouterr().err
    torque = myoflow.read(out)["torque"].values
    assert np.isfinite(torque).all() and torque.any()
