import numpy as np
import pytest
from pytest import approx

import myoflow

EMG = "inputs:\n  emg: {unit: mV, channels: [soleus, tibialis]}\n"
X = np.array([[1.0, 10], [2, 20], [3, 30]])
NAMES = ("soleus", "tibialis")


def text(blocks, outputs="{y: y}", inputs=EMG):
    lines = "".join(f"  {line.strip()}\n" for line in blocks.strip().splitlines())
    return f"{inputs}blocks:\n{lines}outputs: {outputs}\n"


def test_names_last_through_blocks_conversions_loops_and_subgraphs(build, write):
    write("inputs: {x: uV}\noutputs: {y: x, z: x}", "part.yaml")
    blocks = """
        total: {type: sum, in: [before, emg]}
        before: {type: delay, in: total, ticks: 1}
        part: {type: subgraph, file: part.yaml, in: total}
        turned: {type: pick, in: part.y, index: [tibialis, soleus]}
        back: {type: pick, in: turned, index: [1, 0]}
    """
    graph = build(text(blocks, "{turned: turned, back: back, one: part.z.tibialis}"))
    assert graph.outputs["turned"].columns == ("turned.tibialis", "turned.soleus")
    assert graph.outputs["back"].names == NAMES
    assert graph.outputs["one"].columns == ("one",)
    result = graph.run({"emg": X}, interpret=True)
    assert result["turned.soleus"] == approx([1000, 3000, 6000])
    assert result["one"] == approx([10_000, 30_000, 60_000])
    assert "turned.soleus" in result and "turned.x" not in result


def test_one_channel_is_a_source_anywhere(build, interpret):
    blocks = """
        size: {type: gain, in: emg, k: 2}
        less: {type: sum, in: [size, size.tibialis], signs: "+-"}
        gated: {type: gain, in: emg.soleus, k: 1, enable: switch.on}
        count: {type: integrator, in: 1000, reset: switch.out.on}
        switch: {type: join, in: [0, flag], names: [never, "on"]}
        both: {type: join, in: [size.tibialis, emg.soleus]}
    """
    inputs = EMG + "  flag: {}\nwarnings: {high: switch.on}\n"
    graph = build(text(blocks, "{less: less, gated: gated, count: count, both: both}", inputs))
    watch = ["size.tibialis", "emg.0"]
    result = graph.run({"emg": X, "flag": [0, 0, 1]}, watch=watch, interpret=interpret)
    assert result["less"].tolist() == [[-18, 0], [-36, 0], [-54, 0]]
    assert result["gated"].tolist() == [0, 0, 3]
    assert result["count"] == approx([0, 1, 0])
    assert result["both.tibialis"].tolist() == result["size.tibialis"].tolist() == [20, 40, 60]
    assert result["emg.0"].tolist() == [1, 2, 3]
    assert result.units["size.tibialis"] == "mV"
    assert result.warnings[0].startswith("high (from 0.002 s")


def test_only_takes_a_channel_of_an_output_or_a_wire(build):
    graph = build(text("size: {type: gain, in: emg, k: 2}", "{y: size}", EMG + "  unused: {}\n"))
    for name in ("y.tibialis", "size.tibialis"):
        result = graph.start(only=name, interpret=True).run({"emg": X})
        assert result[name].tolist() == [20, 40, 60]
    with pytest.raises(myoflow.Error, match="no channel 'solues'. Did you mean 'soleus'"):
        graph.start(watch="size.solues")


def test_a_port_wins_over_a_channel(build, write):
    write("inputs: {x: {}}\noutputs: {out: x, soleus: 7}", "part.yaml")
    blocks = "part: {type: subgraph, file: part.yaml, in: emg}"
    graph = build(text(blocks, "{a: part.soleus, b: part.out.soleus, c: part.tibialis}"))
    result = graph.run({"emg": X}, watch="part.soleus", interpret=True)
    assert [result[name][0] for name in ("a", "b", "c", "part.soleus")] == [7, 1, 10, 7]


def test_an_event_in_one_channel_waits_for_a_slow_reader(build):
    inputs = "inputs: {hit: {unit: event, channels: [left, right]}}\n"
    graph = build(text("y: {type: gain, in: hit.right, k: 1, rate: 250 Hz}", inputs=inputs))
    hits = {"left": [1, 0, 0, 0, 0], "right": [0, 1, 0, 0, 0]}
    assert graph.run(hits, interpret=True)["y"].tolist() == [0, 0, 0, 0, 1]


@pytest.mark.parametrize(
    ("block", "names", "column"),
    [
        ("{type: join, in: {vm: 1, vl: 2}}", ("vm", "vl"), "y.0"),
        ("{type: join, in: {left: emg, x: 1}}", ("left_soleus", "left_tibialis", "x"), "y.0"),
        ("{type: join, in: emg, names: [a, b]}", ("a", "b"), "y.a"),
        ("{type: join, in: [emg.tibialis, emg.0]}", NAMES[::-1], "y.tibialis"),
        ("{type: join, in: [emg, emg]}", (), "y.0"),
        ("{type: join, in: [emg, 1]}", (), "y.0"),
        ("{type: pick, in: emg, index: [soleus, soleus]}", (), "y.0"),
        ("{type: pick, in: emg, index: soleus}", (), "y"),
        ("{type: product, in: [emg.soleus, emg]}", NAMES, "y.soleus"),
    ],
)
def test_what_a_block_calls_its_channels(build, block, names, column):
    port = build(text(f"y: {block}")).outputs["y"]
    assert (port.names, port.columns[0]) == (names, column)
    assert len(port.labels) == port.channels


def test_an_output_chooses_between_numbered_and_named_columns(build):
    outputs = "{a: {from: emg, numbered: true}, b: {from: j, numbered: false}}"
    ports = build(text("j: {type: join, in: {vm: 1, vl: 2}}", outputs)).outputs
    assert (ports["a"].names, ports["a"].columns) == (NAMES, ("a.0", "a.1"))
    assert ports["b"].columns == ("b.vm", "b.vl")


@pytest.mark.parametrize(
    ("block", "message"),
    [
        ("{type: rectify, in: emg.solues}", "no channel 'solues'. Did you mean 'soleus'?"),
        ("{type: rectify, in: turned.solues}", "no channel 'solues'. Did you mean 'soleus'?"),
        ("{type: rectify, in: emg, enable: emg.2}", "no channel '2'. It has: soleus, tibialis."),
        ("{type: pick, in: emg, index: [solues]}", "its input has no channel 'solues'. Did you"),
        ("{type: pick, in: emg, index: [soleus, 1]}", "mixes names and numbers"),
        ("{type: join, in: emg, names: [a]}", "joins 2 channel(s), but names 1"),
        ("{type: join, in: emg, names: [a, A]}", "holds 'A' twice"),
        ("{type: join, in: emg, names: [a, b c]}", "'b c', which is not a name"),
        ("{type: sum, in: [emg, turned]}", "{type: pick, in: turned, index: [soleus, tibialis]}"),
        ("{type: subgraph, file: named.yaml, in: turned}", "Reorder them with"),
        ("{type: subgraph, file: named.yaml, in: other}", "{type: join, in: other, names: ["),
    ],
)
def test_a_wrong_name_or_order_is_refused_once(refusal, write, block, message):
    write(EMG + "outputs: {y: emg.soleus}", "named.yaml")
    blocks = f"""
        turned: {{type: pick, in: emg, index: [1, 0]}}
        other: {{type: join, in: emg, names: [a, b]}}
        y: {block}
    """
    (line,) = refusal(text(blocks)).splitlines()
    assert message in line and "graph.yaml:8:" in line


def test_crossed_joins_from_before_names_run_as_they_did_with_a_warning(build):
    blocks = """
        one: {type: join, in: {a: 1, b: 2}}
        two: {type: join, in: {b: 10, a: 20}}
        y: {type: sum, in: [one, two]}
    """
    result = build(text(blocks, inputs="")).run(ticks=1, interpret=True)
    assert result["y"].tolist() == [[11, 22]]
    assert "'one' has the channels [a, b], but 'two' has them as [b, a]" in result.warnings[0]


def test_a_loop_that_shifts_its_channels_settles(build):
    blocks = """
        x: {type: join, in: {a: 1, b: 2}}
        y: {type: sum, in: [swapped, x]}
        before: {type: delay, in: y, ticks: 1}
        swapped: {type: pick, in: before, index: [1, 0]}
    """
    result = build(text(blocks, inputs="")).run(ticks=2, interpret=True)
    assert result["y"].tolist() == [[1, 2], [3, 3]]


def test_python_gives_inputs_by_channel_name(build):
    graph = build(text("y: {type: gain, in: emg, k: 1}"))
    a, b = X.T
    for given in ({"emg": {"tibialis": b, "soleus": a}}, {"emg.tibialis": b, "soleus": a}):
        assert graph.run(given, interpret=True)["y"].tolist() == X.tolist()
    runner = graph.start(interpret=True)
    assert runner.step(tibialis=2, soleus=1)["y"].tolist() == [1, 2]
    assert runner.step(emg={"tibialis": 4, "soleus": 3})["y"].tolist() == [3, 4]
    for given, message in [
        ({"soleus": a}, "needs values for its channel: tibialis"),
        ({"emg": X, "soleus": a}, "'emg.soleus' is given twice"),
        ({"soleus": a, "tibialis": b[:2]}, "'soleus' has 3, 'tibialis' has 2"),
        ({"emg.solues": a}, "Did you mean 'emg.soleus'"),
    ]:
        with pytest.raises(myoflow.Error, match=message):
            graph.run(given, interpret=True)


@pytest.mark.parametrize(
    ("source", "name"),
    [("emg", "emg.tibialis"), ("emg.tibialis", "emg.tibialis"), ("named", "named.b")],
)
def test_an_alert_names_the_channel(build, source, name):
    blocks = f"""
        plain: {{type: product, in: [emg.soleus, ones]}}
        ones: {{type: join, in: [1, 0]}}
        named: {{type: join, in: plain, names: [a, b]}}
        y: {{type: emg_check, in: {source}}}
    """
    emg = np.random.default_rng(0).normal(0, 0.1, (800, 2)) * [1, 0]
    (warning,) = build(text(blocks)).run({"emg": emg}, interpret=True).warnings
    assert f"'{name}'" in warning


def test_renaming_and_removing_keep_references_to_channels_right(build):
    blocks = "size: {type: gain, in: emg, k: 2}\none: {type: rectify, in: size.soleus}"
    scope = "scope: {plots: [emg.soleus, size.tibialis, size.out.soleus]}\n"
    graph = build(text(blocks, "{size: size, raw: emg.tibialis}") + scope)
    for old, new in (("emg", "leg"), ("blocks.size", "big"), ("outputs.size", "level")):
        graph.rename(old, new)
    assert "[leg.soleus, level.tibialis, big.out.soleus]" in graph.text
    assert "in: big.soleus" in graph.text and "raw: leg.tibialis" in graph.text
    assert graph.check() == []
    graph.remove("leg")
    graph.remove("level")
    assert "leg." not in graph.text and "plots: [big.out.soleus]" in graph.text


def test_a_wrong_channel_in_a_loop_is_refused(refusal):
    blocks = "y: {type: sum, in: [1, before.x]}\nbefore: {type: delay, in: y, ticks: 1}"
    assert "reads 'before.x', but 'before' has no such output" in refusal(text(blocks))
