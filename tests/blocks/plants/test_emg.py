import pytest

import myoflow


def test_a_drive_in_percent_counts_as_its_plain_value():
    def emg(effort, antagonist):
        graph = myoflow.Graph()
        wires = {"effort": effort, "antagonist": antagonist}
        graph.add_output("y", graph.add("emg", "synthetic_emg", wires, cocontraction=0.5) + ".out")
        return graph.run(ticks=200)["y"]

    assert emg("50 %", "20 %") == pytest.approx(emg(0.5, 0.2))
