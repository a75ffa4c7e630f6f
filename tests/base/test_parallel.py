"""Threads, forks, interrupts and executors."""

import functools
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import hcfast
import numpy as np
import pytest
from hcfast.models import NormalMixture

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs fork, signals and /proc")


def parallel_work(_=None):
    return hcfast.null_distribution("bj", 10**5).sf(np.linspace(2, 5, 8)).tolist()


def test_calls_from_several_threads():
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(parallel_work, range(8))) == [parallel_work()] * 8


@linux_only
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_after_parallel_work():
    value = parallel_work()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(parallel_work).get(60) == value


@linux_only
def test_one_worker_starts_no_threads_and_releases_the_gil():
    counts, done = [], threading.Event()

    def watch():
        while not done.wait(0.001):
            counts.append(len(os.listdir("/proc/self/task")))

    watcher = threading.Thread(target=watch)
    watcher.start()
    before = len(os.listdir("/proc/self/task"))
    hcfast.null_distribution("hc", 10**6, method="multiscale", workers=1).sf([3.0, 4.0])
    done.set()
    watcher.join()
    assert len(counts) > 5
    assert max(counts) <= before


@linux_only
@pytest.mark.parametrize(
    "call",
    [
        "null('hc', 10**6, method='eiger').sf(3.0)",
        "null('hc', 10**5, method='noe').sf(3.0)",
        "null('hc', 20_000, method='steck').sf(3.0)",
        "null('hc', 10**7, method='multiscale').sf(np.linspace(3, 4, 99))",
        "null('ell', 10**10).rvs(10**7)",
        "null('hc', 10**4, correlation=0.1).rvs(10**7)",
    ],
)
def test_an_interrupt_stops_a_long_call(call):
    """Each call would take minutes."""
    script = f"""
import os, signal, threading, numpy as np
from hcfast import null_distribution as null
signal.signal(signal.SIGINT, signal.default_int_handler)
null("hc", 2)
threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
{call}
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=30)
    assert run.stderr.strip().endswith("KeyboardInterrupt")


def jobs(**where):
    rng = np.random.default_rng(1)
    p, labels = rng.random(200_000), rng.integers(3000, size=200_000)
    null = hcfast.null_distribution("bj", 200)
    return [
        null.rvs(20_000, rng=5, **where),
        hcfast.null_distribution("hc", 50, correlation=0.3).rvs(3000, rng=5, **where),
        null.power(NormalMixture(0.05, 2), method="monte-carlo", rng=5, **where),
        hcfast.global_test(p, groups=labels, **where).log_pvalue,
        hcfast.global_test(p.reshape(100, -1), "mbj", **where).log_pvalue,
        hcfast.order_threshold_test(p[:100], method="monte-carlo", rng=5, **where).pvalue,
    ]


local_jobs = functools.cache(jobs)


def assert_same_as_local(**where):
    for ours, theirs in zip(local_jobs(), jobs(**where), strict=True):
        assert np.array_equal(ours, theirs)


def test_a_process_pool_gives_the_same_bits():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_same_as_local(executor=pool)


def test_a_progress_bar_changes_nothing(capsys):
    assert_same_as_local(progress=True)
    assert "100%" in capsys.readouterr().err


def test_an_executor_reports_the_faulty_group():
    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match=r"p\[2\] is 7"):
        hcfast.global_test([0.1, 0.2, 7], groups=list("abb"), executor=pool)


@linux_only
@pytest.mark.filterwarnings("ignore")
def test_a_dask_cluster_that_loses_a_worker():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        executor, (victim, _) = client.get_executor(), client.run(os.getpid).values()
        assert_same_as_local(executor=executor)

        class Saboteur:
            """Kills a worker once the run has results from it and tasks waiting for it."""

            def __init__(self):
                self.futures = []

            def submit(self, task):
                self.futures.append(executor.submit(task))
                if len(self.futures) == 40:
                    self.futures[4].result()
                    os.kill(victim, signal.SIGKILL)
                return self.futures[-1]

        null = hcfast.null_distribution("hc", 4000, workers=1)
        assert np.array_equal(
            null.rvs(150_000, rng=3, executor=Saboteur()), null.rvs(150_000, rng=3)
        )
        assert victim not in client.run(os.getpid).values()


WORK_ON_OTHER_THREADS = """
import os, sys, time
if sys.argv[1] == "affinity":
    os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import hcfast, numpy as np
workers = 1 if sys.argv[1] == "workers" else None
matrix = 0.5 ** abs(np.subtract.outer(np.arange(300), np.arange(300)))
nulls = [
    hcfast.null_distribution("hc", 300, correlation=correlation, workers=workers)
    for correlation in (None, 0.3, matrix)
]
time.sleep(0.5)  # The threads of NumPy's BLAS spin for a moment after they start.
everywhere, here = time.process_time(), time.thread_time()
for null in nulls:
    null.rvs(20_000, rng=0)
print(1 - (time.thread_time() - here) / (time.process_time() - everywhere))
"""


def share_of_work_on_other_threads(limit):
    """Of processor time, so that the load on the machine does not matter."""
    environment = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    command = [sys.executable, "-c", WORK_ON_OTHER_THREADS, limit]
    return float(subprocess.check_output(command, env={**environment, limit: "1"}))


@linux_only
@pytest.mark.parametrize("limit", ["workers", "affinity", "OMP_NUM_THREADS", "RAYON_NUM_THREADS"])
def test_a_limit_of_one_thread_holds(limit):
    assert share_of_work_on_other_threads(limit) < 0.02


@linux_only
def test_threads_are_used_without_a_limit():
    if len(os.sched_getaffinity(0)) == 1:
        pytest.skip("there is only one core")
    assert share_of_work_on_other_threads("none") > 0.5
