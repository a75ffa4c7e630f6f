"""Runs calls under the system's limits on memory and processor time, which only Linux enforces.

One new interpreter imports everything, and forks for each call. So a call that aborts is told apart
from the others, and none pays for the imports.
"""

import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from pathlib import Path

IMPORTS = """
import numpy as np, scipy.special, scipy.stats, hcfast
from hcfast import *
from hcfast import _core, models
from hcfast._base.parallel import Runner
from hcfast.compat.multitest import MultiTest
null = null_distribution
rng = np.random.default_rng(0)
"""

# A call is interrupted once it has used this many seconds of processor time,
INTERRUPTED_AFTER = 0.3
# and is killed if it goes on for about this many more. The load on the machine changes neither.
KILLED_AFTER = 5
# A call that ends sooner than that by itself is timed first. It is then interrupted after this
# share of its time, and must stop within the second share, whatever the speed of the machine.
INTERRUPTED_SHARE = 1 / 5
STOPPING_SHARE = 1 / 3
# Rust looks for an interrupt every 0.05 seconds, so no call is asked to stop in less than this.
LEAST_STOPPING_TIME = 0.15


def outcomes(cases):
    """How each case ends: "returned", the name of an exception, or that of a fatal signal.

    A case has the code of its `setup` and its `call`. With `megabytes` the call may take only that
    much more memory; otherwise it is repeated until it is interrupted. If it is `timed`, and is
    slow to stop, its outcome is "stopped late".
    """
    run = subprocess.run(
        [sys.executable, __file__],
        input=json.dumps(cases),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        # A process with threads must not fork.
        env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
    )
    return run.stdout.splitlines()


def deaf(seconds):
    """Uses this much processor time, and heeds an interrupt only then."""
    end, heard = time.process_time() + seconds, []
    handler = signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    while time.process_time() < end:
        pass
    signal.signal(signal.SIGINT, handler)
    if heard:
        raise KeyboardInterrupt


def _cap_memory(megabytes):
    import resource

    pages = int(Path("/proc/self/statm").read_text().split()[0])
    cap = pages * resource.getpagesize() + int(megabytes * 2**20)
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))


def _interrupt_after(seconds):
    """Returns a list, which receives the processor time at which the interrupt is sent."""
    import resource

    due, sent = time.process_time() + seconds, []
    last_second = int(due + KILLED_AFTER)
    resource.setrlimit(resource.RLIMIT_CPU, (last_second, last_second))

    def interrupt():
        while time.process_time() < due:
            time.sleep(0.01)
        sent.append(time.process_time())
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    return sent


def _outcome(case, names):
    delay, patience = INTERRUPTED_AFTER, math.inf
    try:
        exec(case["setup"], names)
        if "megabytes" in case:
            _cap_memory(case["megabytes"])
            exec(case["call"], names)
        else:
            if case.get("timed"):
                start = time.process_time()
                exec(case["call"], names)
                whole = time.process_time() - start
                delay = INTERRUPTED_SHARE * whole
                patience = max(STOPPING_SHARE * whole, LEAST_STOPPING_TIME)
            sent = _interrupt_after(delay)
            # However fast the machine, the interrupt finds the call running.
            while True:
                exec(case["call"], names)
    except MemoryError:
        return "MemoryError"
    except KeyboardInterrupt:
        # Python waits for these before it exits, so they must stop too.
        for thread in threading.enumerate():
            if not thread.daemon and thread is not threading.current_thread():
                thread.join()
        return "stopped late" if time.process_time() - sent[0] > patience else "KeyboardInterrupt"
    except BaseException as error:
        traceback.print_exc()
        return type(error).__name__
    return "returned"


def _main():
    names = {}
    exec(IMPORTS, names)
    for case in json.load(sys.stdin):
        if (child := os.fork()) == 0:
            print(_outcome(case, names), flush=True)
            os._exit(0)
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if code != 0:
            print(signal.Signals(-code).name if code < 0 else f"exit status {code}", flush=True)


if __name__ == "__main__":
    _main()
