"""Writes recorded/ from the hcfast that is installed, which must be the released one.

Run it from tests/, as `python -m contracts.record`. Never run it to make a failing contract pass.
"""

import json
import os
import tempfile
from pathlib import Path

from contracts import calls, commands, pickles, signatures
from contracts.values import RECORDED, plain


def write(name, data):
    text = json.dumps(data, indent=1, ensure_ascii=False)
    (RECORDED / f"{name}.json").write_text(text + "\n", encoding="utf-8")


def record_pickles():
    folder = RECORDED / "pickles"
    folder.mkdir(exist_ok=True)
    uses = {}
    for name, (make, use) in pickles.OBJECTS.items():
        value = make()
        (folder / f"{name}.pickle").write_bytes(pickles.dumps(value))
        uses[name] = plain(use(value))
    for name, make in pickles.MATRIX_OBJECTS.items():
        null = make()
        (folder / f"{name}.pickle").write_bytes(pickles.dumps(null))
        b = pickles.MATRIX_THRESHOLD
        uses[name] = {"sf": null.sf(b), "sf_interval": null.sf_interval(b)}
    write("pickles", uses)


def record_command_line():
    with tempfile.TemporaryDirectory() as folder:
        commands.write_files(Path(folder))
        os.chdir(folder)
        successes = commands.SUCCESSES + commands.SEARCHES
        output = {
            "options": {name: commands.options_of(name) for name in commands.SUBCOMMANDS},
            "json": {line: commands.json_of(line) for line in successes},
            "text": {line: commands.columns_of(line, None) for line in commands.TABLES},
            "tsv": {line: commands.columns_of(f"{line} --tsv", "\t") for line in commands.TABLES},
            "statuses": {line: commands.run(line)[0] for line in commands.FAILURES},
        }
        os.chdir(RECORDED)
    write("command_line", output)


if __name__ == "__main__":
    write("signatures", {name: signatures.describe_module(name) for name in signatures.MODULES})
    write("results", {name: plain(call()) for name, call in calls.all_calls().items()})
    record_pickles()
    record_command_line()
