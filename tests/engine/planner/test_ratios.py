"""Percentages, conversions by hand, and the sound graphs that look like them."""

import itertools
import math

import pytest

import myoflow
from myoflow.analysis import metrics
from myoflow.engine.packing import changes_of_units
from myoflow.engine.sources import shipped_graphs
from myoflow.study.checking import problems_of

HEAD = """myoflow: 1
rate: 10 Hz
params:
  {one: 1, mass: 60, hundred: 100, to_deg: 57.2958, half: 50 %, peak: 30 N·m, stride: 2 s,
   mvc: 0.4 mV, true_hundred: {value: 100, unit: 1}}
inputs:
  p: {unit: "%", default: 50}
  low: {unit: "%", default: 1}
  x: {default: 50}
  t: {unit: s, default: 1}
  ms: {unit: ms, default: 500}
  f: {unit: Hz, default: 2}
  emg: {unit: mV, default: 0.1}
  volts: {unit: V, default: 0.002}
  bridge: {unit: mV/V, default: 2}
  knee: {unit: rad, default: 1}
  ankle: {unit: deg, default: 180}
  w: {unit: rpm, default: 60}
"""
SIGNALS = ["p", "low", "x", "t", "ms", "f", "emg", "volts", "bridge", "knee", "ankle", "w", "a"]
PART = "myoflow: 1\ninputs: {angle: deg}\noutputs: {y: angle}\n"


def entry(block):
    """`= formula @ unit` stands for an expression of the signals that it names."""
    if not block.startswith("="):
        return f"{{type: {block}}}"
    formula, _, unit = block[1:].partition(" @ ")
    words = "".join(c if c.isalnum() or c in "$_" else " " for c in formula).split()
    wires = ", ".join(f"{name}: {name}" for name in SIGNALS if name in words)
    stated = f", unit: '{unit}'" if unit else ""
    return f"{{type: expression, in: {{{wires}}}, formula: '{formula.strip()}'{stated}}}"


def chain(text, **options):
    """Blocks parted by `|`, each able to read the last as `a` or `^`; then perhaps `>> unit`."""
    blocks, _, unit = text.partition(" >> ")
    lines = [entry(block.strip()) for block in blocks.split("|")]
    for index, line in enumerate(lines):
        line = line.replace("a: a", f"a: b{index - 1}").replace("^", f"b{index - 1}")
        lines[index] = f"  b{index}: {line}\n"
    stated = f", unit: '{unit}'" if unit else ""
    output = f"outputs: {{y: {{from: b{len(lines) - 1}{stated}}}}}\n"
    text = HEAD + "blocks:\n" + "".join(lines) + output
    return myoflow.Graph(text, parts={"part.yaml": PART}, **options)


def outcome(graph):
    result = graph.run(ticks=11, interpret=True)
    return pytest.approx(result["y"][-1], rel=1e-5), result.units["y"], result.warnings


MACHINE = "state_machine, in: {%s}, states: [rest, out], transitions: [{to: out, when: %s}]"


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("product, in: [100 %, 100 %, 30], unit: N·m", 30, "N·m"),
        ("product, in: [x, bridge], unit: N", 0.1, "N"),
        ("product, in: [x, 40 V/mV], unit: V", 2000, "V"),
        ("product, in: [p, p]", 25, "%"),
        ("product, in: [p], signs: /", 2, None),
        ("gain, in: t, k: 50 %", 0.5, "s"),
        ("gain, in: t, k: 50 % | compare, in: ^, threshold: 1", 0, None),
        ("gain, in: bridge, k: 1000 N", 2, "N"),
        ("gain, in: f, k: 50 %", 1, "Hz"),
        ("gain, in: 100 1/min, k: 50 %", 50, "1/min"),
        ("gain, in: volts, k: 1 mV/V", 0.002, "mV"),
        ("gain, in: p, k: 0.3 N·m/%", 15, "N·m"),
        ("integrator, in: p", 0.5, "s"),
        ("integrator, in: p, high: 0.2 s", 0.2, "s"),
        ("integrator, in: 20 %/s", 20, "%"),
        ("ramp, slope: 20 %/s | derivative, in: ^", 20, "%/s"),
        ("pid, in: t, kp: 50 %, ki: 10 %/s", 0.61, "s"),
        ("= 30 Nm * sqrt(p)", 30 * 0.5**0.5, "N·m"),
        ("= sqrt(p**2 + p**2)", 50 * 2**0.5, "%"),
        ("= 1 - p**2", 0.75, None),
        ("= t * p > 1", 0, None),
        ("= floor(t * p)", 0, "s"),
        ("= 100 % - low", 99, "%"),
        ("= 30 Nm * clip(p, 0, 100 %)", 15, "N·m"),
        ("= exp(t * p)", math.exp(0.5), None),
        ("= x * p * $peak / $stride @ N·m", 375, "N·m"),
        ("= x * sin(x * 1.8 deg) * p @ N·m", 25, "N·m"),
        ("= 30 * p * p @ N·m", 7.5, "N·m"),
        ("= $one * bridge @ N", 0.002, "N"),
        ("= 7 % -4 + 7 % 4", 2, None),
    ],
)
def test_a_ratio_counts_as_its_plain_value(text, value, unit):
    assert outcome(chain(text)) == (value, unit, [])


def test_the_order_of_factors_does_not_matter():
    for order in itertools.permutations(["75", "100 %", "0.4 N·m/kg", "x"]):
        graph = chain(f"product, in: [{', '.join(order)}], unit: N·m")
        assert outcome(graph) == (1500, "N·m", []), order


@pytest.mark.parametrize(
    "text",
    [
        "switch, in: {when: SIGNAL, on: 1}",
        "latch, in: {set: SIGNAL}",
        "counter, in: SIGNAL",
        "timer, in: SIGNAL",
        "edge, in: SIGNAL | counter, in: ^",
        "sample_hold, in: {in: 1, when: SIGNAL}",
        "trajectory, in: [SIGNAL], values: [[0, 1]], duration: 0.5 s",
        "constant, value: 1, enable: SIGNAL",
        "clock, reset: SIGNAL | = a == 0 s",
        "= 1 if SIGNAL else 0",
        "= SIGNAL and 1",
        "= not (not SIGNAL)",
        MACHINE % ("s: SIGNAL", "s"),
    ],
)
def test_a_percentage_is_on_from_fifty(text):
    assert outcome(chain(text.replace("SIGNAL", "low")))[::2] == (0, [])
    assert outcome(chain(text.replace("SIGNAL", "p")))[::2] == (1, [])


def test_so_it_is_for_a_warning_and_a_metric():
    graph = myoflow.Graph(
        HEAD + "outputs: {p: p, low: low}\n"
        "warnings: {faint: {when: low, say: Faint}, firm: {when: p, say: Firm}}\n"
        "metrics: {a: {duty: low}, b: {duty: p}, c: {mean: p, unless: low}, d: {count: low}}"
    )
    assert [text.split()[0] for text in graph.run(ticks=3).warnings] == ["Firm"]
    assert metrics(graph, duration="1 s") == {"a": 0, "b": 1, "c": 50, "d": 0}


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("= 100 * t / $stride @ %", "100 converts a plain value to a percentage"),
        ("= t / $stride / 0.01 >> %", "1/0.01 of block 'b0'"),
        ("= 100 * t / $stride | lookup, in: ^, at: [0 %, 100 %], values: [0, 1]", "100 of block"),
        ("= 100 * emg / $mvc | compare, in: ^, threshold: 20 %", "100 of block 'b0'"),
        ("= emg / $mvc | gain, in: ^, k: 100 | rectify, in: ^ | = a > 20 %", "100 of block 'b1'"),
        ("product, in: [100, t, $stride], signs: '**/', unit: '%'", "100"),
        ("= 30 Nm * p / 100", "1/100 converts a percentage to its plain value"),
        ("= p / 100 * $peak", "1/100"),
        ("= p * p / 100", "1/100"),
        ("= sin(2 * pi * p / 100)", "1/100"),
        ("gain, in: p, k: 0.01 | gain, in: ^, k: $peak", "0.01 of block 'b0'"),
        ("product, in: [x, p, 0.01], unit: N·m", "0.01"),
        ("gain, in: knee, k: 57.2958 >> deg", "rad to deg"),
        ("gain, in: ankle, k: 0.017 >> rad", "deg to rad"),
        ("gain, in: knee, k: -57.3 >> deg", "rad to deg"),
        ("gain, in: knee, k: $to_deg >> deg", "rad to deg"),
        ("gain, in: knee, k: 57.3 | derivative, in: ^ >> deg/s", "rad/s to deg/s"),
        ("gain, in: knee, k: 57.3 | subgraph, file: part.yaml, in: ^", "input 'angle'"),
        ("gain, in: knee, k: 57.3 | sum, in: [^, ankle]", "rad to deg"),
        ("gain, in: knee, k: 57.3 | join, in: [ankle, ^]", "rad to deg"),
        ("gain, in: knee, k: 57.3 | switch, in: {when: 0, on: 0, off: ^} >> deg", "rad to deg"),
        ("gain, in: knee, k: 57.3 | pid, in: ^, kp: 2 N·m/deg", "57.3 of block 'b0'"),
        ("= 60000 / ms @ 1/min", "1/ms to 1/min"),
        ("gain, in: knee, k: 180 | = a / pi @ deg", "180/3.14159"),
        ("constant, value: 57.3 | product, in: [knee, ^], unit: deg", "57.3 of block 'b0'"),
        ("gain, in: ankle, k: 0.01745 | = sin(a)", "0.01745"),
        (
            "gain, in: ankle, k: 0.0174533 | "
            "impedance, in: {set_angle: 0, angle: ^, velocity: 0}, stiffness: 100",
            "deg to rad",
        ),
        ("= w * 2 * pi / 60 @ rad/s", "2·3.14159/60 converts rpm to rad/s"),
        ("= $peak * w * pi / 30 @ W", "3.14159/30"),
        ("= 360 / t @ deg/s", "1 rev or 360 deg"),
        ("= 360 * t / $stride @ deg", "1 rev or 360 deg"),
        ("= ankle / 360 @ %", "1 rev or 360 deg"),
        ("= 60 / t @ 1/min", "1/s to 1/min"),
        ("gain, in: f, k: 60 >> 1/min", "Hz to 1/min"),
        ("= ms / 1000 @ s", "ms to s"),
        ("= ms * f / 1000", "1/1000"),
        ("gain, in: emg, k: 0.001 >> V", "mV to V"),
        ("= 1000 * t > 500 ms", "s to ms"),
        ("= bridge / 1000 * 500 N", "1/1000"),
        (MACHINE % ("e: emg", "100 * e / $mvc > 20 %"), "100"),
    ],
)
def test_a_conversion_by_hand_that_would_be_made_again_is_refused(text, said):
    (problem,) = chain(text).check()
    assert "by hand" in problem.message and said in problem.message


@pytest.mark.parametrize(
    ("text", "value", "said", "cured", "meant"),
    [
        ("= $peak * (x / $half)**2 >> N·m", 3e5, "'x' has no unit", "= $peak * (p / $half)**2", 30),
        ("= $peak * x / $half", 3000, "'x' has no unit", "= x @ 1 | = $peak * a / $half", 3000),
        ("= $peak * (p / 50)", 0.3, "Write 50 %", "= $peak * (p / 50 %)", 30),
        ("= x - p", 0, "'x' has no unit", "= x @ % | = a - p", 0),
        ("sum, in: [p, x]", 100, "'x' has no unit", "= x @ 1 | sum, in: [p, ^]", 5050),
        ("= 30 Nm * clip(p, 0, 1)", 0.3, "1 % or 100 %", "= 30 Nm * clip(p, 0, 1 %)", 0.3),
        ("= 30 Nm * ($one - p)", -14.7, "1 % or 100 %", "= 30 Nm * (100 % - p)", 15),
        ("= p > 0.8", 1, "0.8 % or 80 %", "= p > 80 %", 0),
        ("= 1 + bridge", 3, "1 mV/V or 1000 mV/V", "= 1 V/V + bridge", 1.002),
        ("saturate, in: p, high: 1", 1, "1 % or 100 %", "saturate, in: p, high: 1 V/V", 50),
        ("saturate, in: x, high: 30 %", 30, "'x' has no", "saturate, in: p, high: 30 %", 30),
        ("lookup, in: p, at: [0, 1], values: [0, 8]", 8, "100 %", "= p @ 1 | = 8 * a", 4),
        ("switch, in: {when: 0, on: p, off: 0.2}", 0.2, "20 %", "= p if 0 else 20 %", 20),
        ("gain, in: x, k: 50 % | = min(a, 40)", 40, "4000 %", "= x * p @ 1 | = min(a, 40)", 25),
        ("= 100 % * emg / $mvc > 20", 0, "20 %", "= 100 % * emg / $mvc > 20 %", 1),
        (
            "gain, in: f, k: 100 % | integrator, in: ^ | saturate, in: ^, high: 50",
            2,
            "50 %",
            "gain, in: f, k: 100 % | integrator, in: ^ | saturate, in: ^, high: 50 %",
            0.5,
        ),
        ("= p * p | = sqrt(a) > 20", 0, "20 %", "= p * p | = sqrt(a) @ 1 | = a > 20 %", 1),
        ("product, in: [6.28, f], unit: deg/s", 12.56, "in deg", "= 6.28 rad * f @ deg/s", 719.635),
        ("= floor(3 * p)", 150, "whole number of %", "= floor(3 * p / 100 %)", 1),
        ("= sqrt(p) @ %", 0.5**0.5, "only labelled %", "= sqrt(p) * 100 %", 100 * 0.5**0.5),
        ("integrator, in: p, high: 20", 0.2, "0.01 s", "integrator, in: p, high: 20 s", 0.5),
        ("pid, in: 9 µV, kp: 1 V/mV, high: 5", 0.005, "1 V", "pid, in: 9 µV, kp: 1 V/mV", 0.009),
        ("= x * 30 mm @ N·m", 1500, "N·m/mm", "= x * 1 N * 30 mm @ N·m", 1.5),
        ("= ms**-1 @ Hz", 0.002, "taken to be in", "= 1 / ms @ Hz", 2),
        ("gain, in: x, k: 2 ms >> s", 100, "1/ms", "product, in: [x, 2 ms] >> s", 0.1),
        ("= 90 * t / $stride @ deg", 2578.31, "radians", "= 90 deg * t / $stride", 45),
        ("gain, in: knee, k: 57.3", 57.3, "still counts as rad", "= knee @ deg", 57.29578),
        ("= w * 2 * pi / 60", 2 * math.pi, "as rpm", "= w @ rad/s", 2 * math.pi),
        ("= p / 100", 0.5, "still counts as %", "= p @ 1", 0.5),
        ("= 100 * p @ %", 5000, "by hand", "= 100 V/V * p @ %", 5000),
        ("= $peak * p | gain, in: ^, k: 0.01", 0.15, "by hand", "= $peak * p", 15),
        ("= $hundred * t / $stride @ %", 5000, "by", "= $true_hundred * t / $stride @ %", 5000),
        (
            "gain, in: volts, k: 1000 | dead_zone, in: ^, threshold: 0.5 mV | = a > 1 V",
            1,
            "V to mV",
            "gain, in: volts, k: 1000 V/V | dead_zone, in: ^, threshold: 0.5 mV | = a > 1 V",
            1,
        ),
        (
            "= 30 * p | saturate, in: ^, high: 40",
            40,
            "its `unit`",
            "= 30 * p @ 1 | saturate, in: ^, high: 40",
            15,
        ),
        ("= 120 / t @ 1/min", 7200, "by hand", "= 2 / t @ 1/min", 120),
        (MACHINE % ("s: p", "s > 0.8"), 1, "80 %", MACHINE % ("s: p", "s > 80 %"), 0),
        ("expression, in: {c: t, b: f}, formula: c", 1, "'b' has no effect", "= t", 1),
    ],
)
def test_a_doubt_keeps_the_old_number_and_has_a_cure(text, value, said, cured, meant):
    number, _, (warning,) = outcome(chain(text))
    assert number == value and said in warning
    assert outcome(chain(cured))[::2] == (meant, [])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("gain, in: emg, k: 1000 >> V", 0.1),
        ("gain, in: volts, k: 1000 >> V", 2),
        ("gain, in: volts, k: 0.001 >> mV", 0.002),
        ("gain, in: volts, k: 1000 V/V >> mV", 2000),
        ("gain, in: emg, k: 1000 | saturate, in: ^, high: 5 V", 100),
        ("gain, in: emg, k: 100 | = a / $mvc | compare, in: ^, threshold: 20 %", 1),
        ("gain, in: emg, k: 1000 | gain, in: ^, k: 2 N·m/V", 0.2),
        ("gain, in: knee, k: 57.3 deg/rad", 57.3),
        ("gain, in: ankle, k: 100 >> rad", 100 * math.pi),
        ("gain, in: p, k: 100 %", 50),
        ("= emg + 0.001 * 2 * emg >> V", 1.002e-4),
        ("= $mass * p * 0.4 N·m/kg", 12),
        ("= $peak * p / $mass", 0.25),
        ("= 100 * p * 1 Nm", 50),
        ("= x * p / low", 2500),
        ("= sin(2 * pi * 60 * t) + sin(2 * pi * f * ms / 8)", 0.5**0.5),
        ("= sin(2 * pi * p / 2)", 1),
        ("= 2 * pi * t / $stride @ deg", 180),
        ("= 2 * pi / t @ rad/s", 2 * math.pi),
        ("= knee / (2 * pi) @ %", 50 / math.pi),
        ("= 57.3 * x @ deg >> rad", 50.00368),
        ("= 100 * x / 200 @ % | compare, in: ^, threshold: 20", 1),
        ("= 100 * sin(knee) @ %", 84.1471),
        ("= 100 * sin(knee) | compare, in: ^, threshold: 90 %", 0),
        ("= 100 * t / $stride | compare, in: ^, threshold: 20", 1),
        ("= 60 / t", 60),
        ("= 30 * p @ N·m | saturate, in: ^, high: 20", 15),
        ("= 30 * p @ 1 | saturate, in: ^, high: 20", 15),
        ("= t / $stride | pid, in: ^, kp: 100 >> %", 5000),
        ("= clip(p, 0, 100) > 20", 1),
        ("hysteresis, in: p, low: 1, high: 20", 1),
        ("lookup, in: p, at: [0, 50, 100], values: [0, 1, 0]", 1),
        ("compare, in: bridge, threshold: 1.5", 1),
        ("saturate, in: p, low: 0", 50),
        ("= 1 rev / t @ rpm", 60),
        ("= ankle / 360 deg @ %", 50),
    ],
)
def test_a_sound_graph_that_looks_alike_is_left_alone(text, value):
    assert outcome(chain(text))[::2] == (value, [])


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("= 2 * pi * f @ rad/s", 4 * math.pi),
        ("= f * 6.2832 @ deg/s", 720.0017),
        ("= 3 rad/s / (2 * pi) @ Hz", 1.5 / math.pi),
        ("= 2 * pi * f - 3 rad/s", 4 * math.pi - 3),
        ("= 1 rev * f >> rad/s", 4 * math.pi),
        ("gain, in: f, k: 1 rev >> rad/s", 4 * math.pi),
    ],
)
def test_two_pi_or_a_turn_makes_a_frequency_a_speed(text, value):
    assert outcome(chain(text))[::2] == (value, [])


@pytest.mark.parametrize("text", ["= f @ rad/s", "= 3 * f @ rad/s", "= 2 * pi * f >> rad/s"])
def test_without_that_it_is_refused_with_the_cure(text):
    (problem,) = chain(text).check()
    assert "Multiply by 1 rev" in problem.message


def test_tuning_a_gain_through_a_conversion_warns_and_is_never_refused():
    graph = chain("= $one * t / $stride @ %")
    runner = graph.start(interpret=True)
    runner.run(ticks=1)
    runner.set(one=100)
    assert "by hand" in runner.run(ticks=1).warnings[0]
    assert chain("gain, in: t, k: 2 >> ms", params={"b0.k": 1000}).check() == []


def test_a_metric_is_not_made_a_percentage_twice():
    metrics = "metrics: {a: {mean: t}, b: {formula: 100 * a / $stride, unit: '%'}}"
    (problem,) = problems_of(myoflow.Graph(f"{HEAD}outputs: {{t: t}}\n{metrics}"))
    assert "by hand" in problem.message


def test_no_shipped_graph_raises_a_doubt():
    assert [d for name in shipped_graphs() for d in myoflow.Graph._open(name)._draft.doubts] == []


@pytest.mark.parametrize(
    ("text", "value", "unit", "said"),
    [
        ("product, in: [100 %, 100 %, 30], unit: N·m", 3e5, "N·m", "block 'b0'"),
        ("gain, in: t, k: 50 %", 50, "s·%", "block 'b0'"),
        ("switch, in: {when: low, on: 1}", 1, None, "block 'b0'"),
        ("= 30 Nm * sqrt(p)", 30 * 0.5**0.5, None, "block 'b0'"),
        ("= 60 / t @ 1/min", 3600, "1/min", "is refused"),
        ("gain, in: emg, k: 50 %", 0.05, "mV", None),
    ],
)
def test_the_earlier_rules_give_the_earlier_numbers_and_say_so(text, value, unit, said):
    graph = chain(text)
    graph._old_units = True
    assert outcome(graph)[:2] == (value, unit)
    assert [said in note for note in changes_of_units(graph)] == [True] * bool(said)
