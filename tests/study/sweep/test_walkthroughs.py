"""The commands and the code of the manual, run as they are printed."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas
import pytest
from pytest import approx

import myoflow
from myoflow.cli.main import main
from myoflow.study.metrics.measures import MEASURES

DOCS = Path(__file__).parents[3] / "docs"


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fenced(page, heading, language="sh"):
    text = (DOCS / page).read_text(encoding="utf-8").partition(f"## {heading}")[2]
    return next(
        code for kind, code in re.findall(r"```(\w*)\n(.*?)```", text, re.S) if kind == language
    )


def follow(heading):
    assert main(shlex.split(fenced("sweeps.md", heading))[1:]) == 0


def test_the_harvesters_gain():
    follow("The harvester's gain")
    table = pandas.read_csv("harvest.csv")
    assert len(table) == 27 and table["error"].isna().all() and Path("harvest.png").exists()
    means = table.groupby("k").mean(numeric_only=True)
    assert (means.index.min(), means.index.max()) == (0, 4)
    power = means["harvest.usual [W]"]
    assert power[0] == 0 and power.is_monotonic_increasing
    assert means["share"][0.125] == approx(0.125 / 1.125, rel=0.15)
    assert means["share"][4] < 4 / 5


def test_the_ankles_four_windows_go_into_an_anova():
    follow("The ankle's four windows")
    scope = {}
    exec(fenced("sweeps.md", "The ankle's four windows", "python"), scope)
    wide = scope["table"].pivot(index="seed", columns="window", values="soleus [mV]")
    assert wide.shape == (8, 4) and (wide["late"] < 0.8 * wide["unpowered"]).all()
    assert wide["washout"].mean() == approx(wide["unpowered"].mean(), rel=0.05)
    x = wide.to_numpy()
    residual = x - x.mean(axis=0) - x.mean(axis=1, keepdims=True) + x.mean()
    ratio = 8 * x.mean(axis=0).var(ddof=1) / (np.sum(residual**2) / 21)
    assert scope["anova"].anova_table.loc["window"].iloc[:3].tolist() == approx([ratio, 3, 21])


def test_the_analysis_pages_examples(capsys):
    exec(fenced("analysis.md", "Functions", "python"), {})
    assert 1.2 < float(capsys.readouterr().out) < 2
    found = myoflow.analysis.metrics(myoflow.Graph(fenced("analysis.md", "Metrics", "yaml")))
    lag = 1 - 1 / (1 + np.sqrt(2) * 1j / 8 - 1 / 64)
    assert found["error"] == approx(20 * abs(lag) / np.sqrt(2), 1e-3)
    assert found["relative"] == approx(100 * found["error"] / 40, 1e-3)


def test_the_analysis_page_names_every_function_and_measure():
    text = (DOCS / "analysis.md").read_text(encoding="utf-8")
    assert [name for name in MEASURES if f"`{name}`" not in text] == []
    assert [
        name for name in myoflow.analysis.__all__ if name.islower() and f"{name}(" not in text
    ] == []
