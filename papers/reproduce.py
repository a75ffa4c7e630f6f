"""Regenerates the tables of the papers, as Markdown, with the printed values in brackets.

python papers/reproduce.py [--effort FRACTION] [--leukemia FILE] [--figure FILE] [TABLE ...]
"""

import argparse
import sys
import time

import delaigle_hall
import donoho_jin
import kim_akritas
import li_siegmund
import li_siegmund_applications
import numpy as np
import steck_note

MODULES = [
    li_siegmund,
    steck_note,
    donoho_jin,
    li_siegmund_applications,
    delaigle_hall,
    kim_akritas,
]
TABLES = {table.__name__: table for module in MODULES for table in module.TABLES}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=", ".join(TABLES))
    parser.add_argument("--effort", type=float, default=1, help="scales every simulation")
    parser.add_argument("--leukemia", metavar="FILE", help="a CSV of classes and expression levels")
    parser.add_argument("--figure", metavar="FILE", help="where to draw the critical values")
    study = parser.parse_args()
    study.runs = lambda full: max(round(full * study.effort), 2)
    for name in study.tables or TABLES:
        study.rng, started = np.random.default_rng(list(name.encode())), time.time()
        rows = [[str(cell) for cell in row] for row in TABLES[name](study)]
        if rows:
            print(f"### {TABLES[name].__doc__}\n")
            for row in (rows[0], ["---"] * len(rows[0]), *rows[1:]):
                print(f"| {' | '.join(row)} |")
            print(flush=True)
        print(f"{name}: {time.time() - started:.0f} s", file=sys.stderr)


if __name__ == "__main__":
    main()
