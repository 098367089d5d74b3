"""What another program, or another machine, makes of our streams and we of theirs."""

import os
import random
import re
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import pylsl
import pytest

from myoflow.io.lsl import streams
from myoflow.io.lsl.inlet import Inlet

from ...live.rigging import outlet, unique

OUTLETS = """
import sys
from myoflow.io.lsl import settings
from myoflow.io.lsl.outlet import Offer
settings._USUAL_PLACES = ()
settings._THIS_MACHINE += sys.argv[1]
outlets = [Offer(name, "Control", 100, [("y", None)]).open() for name in "abc"]
print(flush=True)
sys.stdin.read()
"""
SENDER = """
import sys, time, pylsl
outlet = pylsl.StreamOutlet(pylsl.StreamInfo(sys.argv[1], "EMG", 1, 0, "float32", "far"))
print(flush=True)
outlet.wait_for_consumers(60)
outlet.push_sample([1])
sys.stdin.read()
"""
OTHER_CLOCK = ["unshare", "--map-root-user", "--time", "--monotonic", "5000", "--fork"]


@contextmanager
def running(*command, **options):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, **options) as it:
        assert it.stdout.readline()
        yield


@pytest.mark.parametrize("own_settings", [False, True])
def test_one_search_to_the_shared_port_finds_every_outlet(tmp_path, own_settings):
    # Ports apart, since any other test's outlet would take the search.
    port = random.Random(os.getpid()).randrange(20000, 30000)
    ports = f"\n[ports]\nMulticastPort = {port}\nBasePort = {port + 1}\n"
    environment = dict(os.environ)
    loopback = Path(environment.pop("LSLAPICFG")).read_text()
    if own_settings:
        (tmp_path / "lsl.cfg").write_text(loopback + ports)
        environment["LSLAPICFG"] = str(tmp_path / "lsl.cfg")
    names = set()
    with (
        running(sys.executable, "-c", OUTLETS, ports, env=environment),
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as client,
        suppress(TimeoutError),
    ):
        client.bind(("127.0.0.1", 0))
        client.settimeout(10)
        search = f"LSL:shortinfo\r\nsession_id='default'\r\n{client.getsockname()[1]} 7\r\n"
        client.sendto(search.encode(), ("127.0.0.1", port))
        while len(names) < 3:
            names |= set(re.findall(r"<name>(\w)<", client.recv(65535).decode()))
    assert names == set("abc")


def test_a_sender_with_our_host_name_and_another_clock_is_corrected():
    try:
        subprocess.run([*OTHER_CLOCK, "true"], check=True, capture_output=True)
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs Linux's time namespaces")
    with running(*OTHER_CLOCK, sys.executable, "-c", SENDER, name := unique()):
        info = pylsl.resolve_byprop("name", name, timeout=60)[0]
        assert info.hostname() == socket.gethostname()
        inlet = Inlet(streams.describe(info), info)
        inlet.connect()
        assert inlet.pull(30)[1] == pytest.approx(pylsl.local_clock(), abs=10)


def test_a_sender_on_this_machine_needs_no_correction(monkeypatch):
    monkeypatch.setattr(streams, "_PROBE_SECONDS", 30)
    source = outlet()
    assert streams.shares_clock(pylsl.resolve_byprop("name", source.name, timeout=60)[0])


def test_another_outlet_at_the_senders_port_is_not_taken_for_it():
    source = outlet()
    found = pylsl.resolve_byprop("name", source.name, timeout=60)[0]
    assert not streams.shares_clock(SimpleNamespace(as_xml=found.as_xml, uid=unique))
