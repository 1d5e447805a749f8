"""Jobs on a Dask cluster that the tests start."""

import functools
import os
import queue
import socket
import time

import psutil
import pytest

import cofield
from cofield import CofieldError
from cofield.inference import Progress
from cofield_explorer.scheduler import Background, check_cluster, cluster

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def address():
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as local:
        yield local.scheduler_address


@pytest.fixture
def start(address):
    """Starts a job on the cluster, and returns it with queues of its reports and its outcome."""

    def start(work):
        reports, outcomes = queue.Queue(), queue.Queue()
        return Background(work, reports.put, outcomes.put, lambda call: call()), reports, outcomes

    Background.configure(1, address)
    yield start
    Background.configure(1, None)


def test_a_fit_reports_from_the_cluster_and_cancel_frees_its_thread(start, address):
    model = cofield.MaternSPDE(sigma=[1], kappa=[0.3])
    mesh = cofield.Rectangle(0, 0, 30, 30).mesh(400)
    study = cofield.Study(cofield.simulate_data(model, mesh, [0.2], sites=40))
    with distributed.Client(address, set_as_default=False) as client:
        (worker,) = map(psutil.Process, client.run(os.getpid).values())

    job, reports, cancelled = start(Sleeper())
    assert "Waiting for the Dask cluster" in str(reports.get(timeout=60))
    sleeping = psutil.Process(reports.get(timeout=120).step)
    assert sleeping.parent() == worker
    job.cancel()
    sleeping.wait(60)

    _, _, outcomes = start(functools.partial(cofield.fit, study, model))
    found = outcomes.get(timeout=240).result()
    assert found.log_likelihood == pytest.approx(cofield.fit(study, model).log_likelihood)
    assert cancelled.empty()


class Sleeper:
    """Work that reports its process and never ends. The cluster cannot import this file."""

    def __reduce__(self):
        source = "lambda progress: (progress(Progress('Sleeping', getpid())), sleep(600))"
        return eval, (source, {"Progress": Progress, "getpid": os.getpid, "sleep": time.sleep})


def test_a_cluster_with_another_cofield_or_none_is_refused(address, monkeypatch):
    assert check_cluster(address) == 1
    with monkeypatch.context() as patch:
        patch.setattr(cluster, "__version__", "9.9")
        with pytest.raises(CofieldError, match=r"has cofield .* Install cofield 9\.9"):
            check_cluster(address)
    with distributed.Client(address, set_as_default=False) as client:
        client.run(
            exec, "import sys; sys.hidden, sys.modules['cofield'] = sys.modules['cofield'], None"
        )
        try:
            with pytest.raises(CofieldError, match=r"tcp://127.0.0.1:\d+ lacks cofield"):
                check_cluster(address)
        finally:
            client.run(exec, "import sys; sys.modules['cofield'] = sys.hidden")


def test_a_scheduler_that_does_not_answer_is_refused(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(CofieldError, match="No Dask scheduler answers"):
            check_cluster(f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    with pytest.raises(CofieldError, match="No Dask scheduler answers"):
        check_cluster("nonsense://")
