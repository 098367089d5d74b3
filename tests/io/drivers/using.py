"""Graphs with one drive, and ways to watch a run of them."""

import pickle

from pytest import approx

import myoflow
from myoflow.live.rescue import Rescue

from ...live.rigging import until

BUS = "interface: virtual, bus: PORT, ramp: 20 ms"
RANGES = "id: 1, angle_range: 12.5, velocity_range: 50, torque_range: 18"
AK = f"blocks:\n  motor: {{type: cubemars_ak, {BUS}, {RANGES}, in: 3, low: -5, high: 5}}\n"
AK_POSITION = AK.replace("cubemars_ak", "cubemars_ak_position").replace(
    "in: 3", "in: 2, kp: 100, kd: 1, kp_range: 500, kd_range: 5, overload: 10"
)
ODRIVE = f"blocks:\n  motor: {{type: odrive, {BUS}, node: 3, gear: 4, in: 2, low: -5, high: 5}}\n"
ODRIVE_POSITION = ODRIVE.replace("odrive", "odrive_position")


def given(body, settings):
    return body.replace("low:", f"{settings}, low:")


def driving(lab, drive, body, torque, **options):
    session = lab.session(lab.graph(body, lab.keep(drive)), arm=True, **options)
    until(lambda: drive.torque == approx(torque, abs=0.005) or session.status.fault)
    assert session.status.fault is None
    return drive, session


def newest(session, port):
    return until(lambda: session.read()[port][-1:].tolist())[0]


def warned(session, words):
    return until(lambda: [text for text in session.status.warnings if words in text])[0]


def doubts(graph):
    return " ".join(map(str, graph._plan.doubts))


def rescuer(graph):
    session = myoflow.LiveSession(graph)
    return Rescue(pickle.loads(pickle.dumps(session._job)), session._board)
