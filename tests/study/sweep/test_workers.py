"""Real processes, and a real Dask scheduler on loopback."""

import io
import os
import pickle
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

import myoflow
from myoflow.engine import registry
from myoflow.io.recordings.options import InputOptions
from myoflow.study.sweep import worker
from myoflow.study.sweep.job import Batch, Job
from myoflow.study.sweep.pools import ClusterPool

OWN = "halving.yaml --blocks own.py"


def wait_for(condition):
    deadline = time.monotonic() + 200
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.fixture
def signals(tmp_path, monkeypatch):
    monkeypatch.setenv("SWEEP_SIGNALS", str(tmp_path))
    return tmp_path


@pytest.fixture
def launch():
    started = []

    def start(line, **options):
        command = [sys.executable, "-m", *line.split()]
        started.append(subprocess.Popen(command, text=True, stderr=subprocess.PIPE, **options))
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


def finished(process):
    messages = process.communicate(timeout=250)[1]
    assert process.returncode == 0, messages
    return messages


def halves(table):
    return [line.split(",")[2] for line in Path(table).read_text().splitlines()[1:]]


def test_a_crash_costs_one_row(study, signals, launch):
    finished(launch(f"myoflow sweep {OWN} --vary level=2,666,13,4,6 --workers 2 --out out.csv"))
    assert halves("out.csv") == ["1.0", "", "", "2.0", "3.0"]
    rows = Path("out.csv").read_text().splitlines()
    assert "ended its worker" in rows[2] and "unlucky" in rows[3]


@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl+C to the whole console")
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_stopped_sweep_leaves_no_worker_and_resumes(study, signals, launch, how):
    line = f"myoflow sweep {OWN} --vary level=1:8 --out out.csv --workers"
    (signals / "hold").touch()
    process = launch(f"{line} 2", start_new_session=True)
    wait_for((signals / "pid").exists)
    held = psutil.Process(int((signals / "pid").read_text()))
    (os.killpg if how == "SIGINT" else os.kill)(process.pid, getattr(signal, how))
    assert "Traceback" not in process.communicate(timeout=60)[1]
    wait_for(lambda: not held.is_running() or held.status() == psutil.STATUS_ZOMBIE)
    assert not Path("out.csv").exists()
    (signals / "hold").unlink()
    (signals / "seen").unlink()
    assert "Resuming" in finished(launch(f"{line} 1"))
    assert halves("out.csv") == [str(level / 2) for level in range(1, 9)]
    assert len(set((signals / "seen").read_text().split()) - {"0"}) < 8


class OtherSystem(pickle.Unpickler):
    def find_class(self, module, name):
        assert not module.startswith("pathlib"), "each system has a class of its own for paths"
        return super().find_class(module, name)


def test_a_worker_takes_a_job_from_another_system(study, signals, monkeypatch):
    monkeypatch.setattr(registry, "_types", dict(registry.block_types()))
    monkeypatch.setattr(registry, "_files", [])
    myoflow.load_blocks("own.py")
    for graph, files, value in (("halving", [], {"level": 3}), ("scaling", ["s2.csv"], {"k": 3})):
        job = Job.of(myoflow.load(f"{graph}.yaml"), InputOptions(), {"y": {"max": "y"}}, {})
        job = OtherSystem(io.BytesIO(pickle.dumps(job))).load()
        blocks = [rf"C:\study\{Path(file).name}" for file in job.block_files]
        job = replace(job, separator="\\", block_files=blocks)
        batch = Batch(tuple(rf"C:\study\{file}" for file in files), "", [("run", value)])
        (outcome,), _ = worker.work(job, batch, [Path(file).read_bytes() for file in files])
        assert (outcome.error, outcome.values) == ("", [[6 if files else 1.5]])
    worker.forget()


class Unloadable:
    def __reduce__(self):
        return int, ("not here",)


@pytest.fixture
def cluster(tmp_path, signals, launch):
    """Its two workers start in an empty folder, where none of the study's files can be found."""
    distributed = pytest.importorskip("distributed")
    elsewhere = tmp_path / "elsewhere"
    elsewhere.mkdir()
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, processes=True, **options) as scheduler:
        address = scheduler.scheduler_address
        line = f"dask worker {address} --host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard"
        line += f" --dashboard-address 127.0.0.1:0 --local-directory {elsewhere.name}"
        for _ in range(2):
            launch(line, cwd=elsewhere)
        scheduler.wait_for_workers(2, timeout=200)
        yield address


def test_a_cluster_gives_the_local_table_even_if_a_worker_is_killed(
    sweep, signals, launch, cluster
):
    for line in (
        "scaling.yaml --input s*.csv broken.csv absent.csv --vary k=1:4",
        "noisy.yaml --vary order=1,2 --vary cutoff=3,150 --seeds 3",
    ):
        assert sweep(line, "--scheduler", cluster) == sweep(line, "--workers", "1")

    pool = ClusterPool(Unloadable(), cluster, print)
    pool.submit(Batch((), "", []))
    with pytest.raises(myoflow.Error, match="could not run the job .*not here"):
        pool.take(timeout=200)
    pool.close()

    line = f"myoflow sweep {OWN} --vary level=1:40"
    finished(launch(f"{line} --workers 1 --out local.csv"))
    (signals / "hold").touch()
    process = launch(f"{line} --scheduler {cluster} --out remote.csv")
    wait_for((signals / "pid").exists)
    psutil.Process(int((signals / "pid").read_text())).kill()
    (signals / "hold").unlink()
    finished(process)
    assert Path("remote.csv").read_bytes() == Path("local.csv").read_bytes()
    assert halves("remote.csv")[6] == "3.5"
