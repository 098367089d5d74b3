"""What devices cannot do together. It is found without opening any."""

import pytest

import myoflow
from myoflow.cli.main import main

from .using import RANGES, doubts

LIMITS = "in: 0, low: -5, high: 5"
SERIAL_OUT = f"type: serial_out, port: COM3, {LIMITS}"
NI_OUT = f"type: nidaq_out, {LIMITS}, lines: Dev1/ao"


def motors(count, more=""):
    ranges = RANGES.removeprefix("id: 1, ")
    return [f"type: cubemars_ak, id: {n + 1}, {ranges}, {LIMITS}{more}" for n in range(count)]


def body_of(blocks):
    return "blocks:\n" + "".join(f"  b{n}: {{{block}}}\n" for n, block in enumerate(blocks))


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        # A command and its reply are 111 bits each, or 135 with the most stuffing.
        (motors(2, ", bitrate: 250000"), "take 178% to 216% of its 250000 bit/s"),
        (motors(5), "take 111% to 135%"),
        ([f"type: odrive, node: {n}, bitrate: 250000, {LIMITS}" for n in range(3)], "109%"),
        (["type: can_in, id: 1, format: float64, sample_rate: 10 kHz"], "111%"),
        ([f"{SERIAL_OUT}, rate: 500 Hz"] * 3, "need 130% of its 115200 baud"),
        (motors(1) * 2, "'b0' already uses motor 1 on can0"),
        ([f"type: odrive, node: 1, {LIMITS}"] * 2, "already uses node 1"),
        (["type: serial_in, port: COM3"] * 2, "already uses the lines that come from COM3"),
        (["type: udp_in, port: 5005"] * 2, "already uses port 5005"),
        ([f"{NI_OUT}0", f"{NI_OUT}0"], "already uses Dev1/ao0"),
        ([*motors(1), "type: can_in, id: 9, format: int8, bitrate: 500000"], "one bitrate"),
        ([SERIAL_OUT, "type: serial_in, port: COM3, baud: 9600"], "one baud"),
    ],
)
def test_check_and_a_live_run_refuse_it_but_a_record_would_replay(lab, capsys, blocks, cause):
    file = lab.file(body_of(blocks), rate=1000)
    assert main(["check", str(file)]) == 2
    assert cause in " ".join(capsys.readouterr().err.split())
    with pytest.raises(myoflow.Error, match=cause):
        myoflow.LiveSession(graph := myoflow.load(file))
    assert graph.check() == []


@pytest.mark.parametrize(
    ("blocks", "cause"),
    [
        (motors(3), "take 67% to 81% of its 1000000 bit/s, so they may come late"),
        (motors(1, ", interface: slcan, bus: COM3"), "need 220000 baud"),
        (["type: serial_in, port: COM3, channels: 8, sample_rate: 1 kHz"], "at most 720 of"),
        (["type: nidaq_in, lines: Dev1/ai0", "type: nidaq_in, lines: Dev1/ai1"], "one input task"),
        (["type: udp_in, port: 5005, byte_order: big"], "byte_order has no effect"),
    ],
)
def test_what_may_not_work_is_doubted(lab, blocks, cause):
    assert cause in doubts(lab.graph(body_of(blocks), rate=1000))


@pytest.mark.parametrize(
    "blocks",
    [
        [*motors(2), *motors(2, ", bus: can1")],
        motors(5, ", rate: 500 Hz"),
        motors(1, ", interface: slcan, bus: COM3@2000000"),
        motors(1, ", interface: slcan, bus: /dev/ttyACM0"),
        ["type: nidaq_in, lines: Dev1/ai0", "type: nidaq_in, lines: Dev2/ai0", f"{NI_OUT}0"],
    ],
)
def test_what_fits_passes_in_silence(lab, blocks):
    plan = lab.graph(body_of(blocks), rate=1000)._plan
    assert (plan.doubts, plan.clashes(certain=True)) == ([], [])
