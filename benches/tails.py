"""Tail probabilities and quantiles of the named statistics."""

import subprocess
import sys
from functools import cache, partial

import hcfast
import numpy as np
from timing import Row, in_turn, seconds

try:
    import crossprob
except ImportError:
    crossprob = None

PEER = "`ecdf1_new_b`"
PEER_MISSING = "crossprob (mosco/crossing-probability) cannot be imported, so its rows are left out"


def sf(stat, n, b, method):
    """Includes making the distribution and solving its boundary."""
    return hcfast.null_distribution(stat, n, method=method).sf(b)


@cache
def sf_seconds(stat, n, b=4.0, method="exact"):
    return seconds(partial(sf, stat, n, b, method))


def peer(n):
    """The peer's call. It is handed the finished boundary, as the list that it wants."""
    levels = hcfast.null_distribution("hc", n).boundary(4.0)
    bounds = np.pad(levels, (0, n - len(levels)), mode="edge").tolist()
    return partial(crossprob.ecdf1_new_b, bounds)


@cache
def peer_seconds(n):
    call, answer = peer(n), []
    best = seconds(lambda: answer.append(call()))
    assert abs(1 - answer[0] - hcfast.null_distribution("hc", n).sf(4.0)) < 1e-8
    return best


def peak_bytes(n, method):
    """What one call adds to the peak memory of a new process."""
    script = f"""
import re, hcfast
def peak():
    return int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
null = hcfast.null_distribution("hc", {n}, method="{method}")
before = peak()
null.sf(4.0)
print(1024 * (peak() - before))
"""
    return int(subprocess.check_output([sys.executable, "-c", script]))


def rows():
    if crossprob is None:
        print(PEER_MISSING, file=sys.stderr)
    else:
        for power in (1, 2, 3, 4, 5):
            n = 10**power
            yield Row(f"`sf`, hc, n = 1e{power}", sf_seconds("hc", n), PEER, peer_seconds(n))
        for power in (3, 4, 5):
            ours = sf_seconds("hc", 10**power, method="multiscale")
            yield Row(f"multiscale, n = 1e{power}", ours, PEER, peer_seconds(10**power))
    for power in (9, 12):
        ours, base = sf_seconds("hc", 10**power), sf_seconds("hc", 10**5)
        yield Row(f"`sf`, hc, n = 1e{power}", ours, "n = 1e5", base)
    for power in (3, 5, 12):
        n, base = 10**power, sf_seconds("hc", 10**power)
        for stat, b in (("bj", 4.0), ("mbj", 4.0), ("mhc", 4.0), ("ell", 8.0)):
            yield Row(f"`sf`, {stat}, n = 1e{power}", sf_seconds(stat, n, b), "hc", base)
        for stat in ("hc", "bj"):
            null = hcfast.null_distribution(stat, n)
            ours, base = (
                seconds(lambda null=null: null.isf(0.05)),
                sf_seconds(stat, n, null.isf(0.05)),
            )
            yield Row(f"`isf(0.05)`, {stat}, n = 1e{power}", ours, "`sf`", base)
    for method in ("exact", "multiscale"):
        deep, base = (sf_seconds("bj", 10**6, b, method) for b in (100.0, 4.0))
        yield Row(f"{method}, bj at b = 100, n = 1e6", deep, "b = 4", base)
    bj, base = (sf_seconds(stat, 10**6, 4.0, "multiscale") for stat in ("bj", "hc"))
    yield Row("multiscale, bj, n = 1e6", bj, "hc", base)
    large, small = in_turn(*(partial(sf, "hc", n, 4.0, "multiscale") for n in (10**7, 10**6)))
    yield Row("multiscale, n = 1e7", large, "n = 1e6", small)


def notes():
    if sys.platform == "linux":
        yield f"Peak memory of `sf` at n = 1e12: {peak_bytes(10**12, 'exact') / 1e6:.1f} MB."
        per_rank = peak_bytes(10**7, "multiscale") / 5e6
        yield f"Peak memory of multiscale at n = 1e7: {per_rank:.0f} bytes a searched rank."
