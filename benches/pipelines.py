"""The import, the command line and the stand-in for multiple-hypothesis-testing."""

import compileall
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import hcfast
import multitest
import numpy as np
import pandas as pd
from hcfast.compat.multitest import MultiTest
from matplotlib.figure import Figure
from timing import Row, in_turn, seconds

FILES = {
    "one column": ("p\n", "{p!r}\n", "p", {}),
    "TSV": ("CHR\tPOS\tID\tBETA\tP\n", "1\t{i}\trs{i}\t-0.0123\t{p:.6g}\n", "P", {"sep": "\t"}),
    "R's quoted CSV": ('"","mean","pvalue"\n', '"g{i}",{i},{p:.15g}\n', "pvalue", {}),
    "space-aligned": (
        " CHR  SNP  BP  P\n",
        "   1 {i:>12} {i:>10} {p:>12.4g}\n",
        "P",
        {"sep": r"\s+"},
    ),
}


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], check=True, capture_output=True)


def rows():
    # An editable install has no byte code, which pip writes for any other.
    compileall.compile_dir(Path(hcfast.__file__).parent, quiet=1)
    scripts = "import numpy", "import hcfast", "from hcfast import global_test"
    numpy, bare, loaded = in_turn(*(python("-c", script) for script in scripts))
    yield Row("`import hcfast`", bare, "`import numpy`", numpy)
    yield Row("the same, and loading `global_test`", loaded, "`import numpy`", numpy)
    p = np.random.default_rng(0).random(10**7)
    with tempfile.TemporaryDirectory() as folder:
        for name, (header, line, column, options) in FILES.items():
            path = Path(folder) / "table"
            with path.open("w") as file:
                file.write(header)
                file.writelines(line.format(i=i, p=x) for i, x in enumerate(p.tolist()))
            ours, theirs = in_turn(
                python("-m", "hcfast", "test", path),
                partial(pd.read_csv, path, usecols=[column], **options),
            )
            yield Row(f"`hcfast test`, 1e7 rows, {name}", ours, "`pandas.read_csv`", theirs)
    p = p[: 10**6]
    for name in ("hc", "hc_dj2004", "berkjones", "berkjones_plus"):
        kinds = MultiTest, multitest.MultiTest
        whole = [seconds(lambda kind=kind, name=name: getattr(kind(p), name)()) for kind in kinds]
        yield Row(f"`MultiTest(p).{name}()`, n = 1e6", whole[0], "the original", whole[1])
        alone = [seconds(getattr(kind(p), name)) for kind in kinds]
        yield Row("that method alone", alone[0], "the original", alone[1])


def notes():
    rng = np.random.default_rng(0)
    p = rng.random(10**7)
    taken = seconds(lambda: hcfast.plot.qq(p, ax=Figure().subplots()))
    yield f"`plot.qq` of 1e7 points takes {taken:.2f} s."
    X, y = rng.standard_normal((20, 10**6)), np.arange(20) % 2
    taken = seconds(lambda: hcfast.HigherCriticismClassifier().fit(X, y))
    yield f"Cross-validating the classifier on 20 samples of 1e6 features takes {taken:.1f} s."
