"""Times calls of R packages inside R, so that starting R is not counted.

R finds packages that are outside its own library through the environment variable R_LIBS.
"""

import shutil
import subprocess

# The clock of R ticks in milliseconds, so a quick call is repeated in batches that take this long.
LEAST_BATCH_SECONDS = 0.05

SCRIPT = """
suppressMessages(library({package}))
{setup}
work <- function() {{ {call} }}
batch_seconds <- function(calls) {{
  taken <- system.time(for (i in seq_len(calls)) work())
  {clock}
}}
calls <- 1
while ((spent <- batch_seconds(calls)) < {least_batch}) calls <- 2 * calls
best <- spent
while (spent < {budget}) {{
  taken <- batch_seconds(calls)
  best <- min(best, taken)
  spent <- spent + taken
}}
cat("\\n", best / calls)
"""
ELAPSED = 'taken[["elapsed"]]'
PROCESSOR = 'taken[["user.self"]] + taken[["sys.self"]]'


def r_output(script):
    """What a script prints. Its errors go to the terminal, and raise."""
    command = ["Rscript", "--vanilla", "-"]
    return subprocess.run(
        command, input=script, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def has_r_package(package):
    """Whether R is installed, and can load the package."""
    if shutil.which("Rscript") is None:
        return False
    return r_output(f'cat(requireNamespace("{package}", quietly=TRUE))') == "TRUE"


def r_seconds(package, call, setup="", budget=0.8, cpu=False):
    """The best time of as many calls as fit the budget; one call, if that alone exceeds it.

    `call` and `setup` are R code, and `setup` is not timed. With `cpu` it is processor time.
    """
    script = SCRIPT.format(
        package=package,
        setup=setup,
        call=call,
        clock=PROCESSOR if cpu else ELAPSED,
        least_batch=LEAST_BATCH_SECONDS,
        budget=budget,
    )
    return float(r_output(script).split()[-1])
