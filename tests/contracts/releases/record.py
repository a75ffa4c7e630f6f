"""Writes the recordings of one release from the hcfast that is installed, which must be that one.

Run it from tests/, as `python -m contracts.releases.record COMMIT`. Never run it to make a failing
contract pass.
"""

import json
import os
import sys
import tempfile
import warnings
from pathlib import Path

from contracts import commands, pickles, signatures, values
from contracts.releases import FOLDER, RELEASES, cases, recorded
from contracts.values import plain


def write(release, name, data):
    """Writes a dictionary as JSON, with one line for each entry."""
    lines = (f"{json.dumps(key)}: {json.dumps(item)}" for key, item in data.items())
    (FOLDER / release / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def flattened(modules):
    """The descriptions of some modules, with one entry for each promise."""
    entries = {}
    for module, described in modules.items():
        entries[f"starred {module}"] = described["starred"]
        for name, fields in described["fields"].items():
            entries[f"fields {module} {name}"] = [one for one in fields if one[0] != "_"]
        for name, parameters in described["signatures"].items():
            # A constructor that takes private fields is not for users to call.
            if not any(one["name"].startswith("_") for one in parameters):
                entries[f"signature {module} {name}"] = list(map(without_address, parameters))
    return entries


def without_address(parameter):
    """A default that is a function is printed with its address, which changes with every run."""
    if "default" not in parameter:
        return parameter
    return parameter | {"default": parameter["default"].partition(" at 0x")[0]}


def new_interface(release):
    """The names, fields and signatures that no other release has recorded in the same form."""
    others = [flattened(values.recorded("signatures"))]
    others += [recorded(other, "interface") for other in RELEASES if other != release]
    entries = flattened({name: signatures.describe_module(name) for name in signatures.MODULES})
    return {
        key: item for key, item in entries.items() if all(item != one.get(key) for one in others)
    }


def record(release):
    own = cases(release)
    write(release, "interface", new_interface(release))
    write(release, "options", {name: commands.options_of(name) for name in own.SUBCOMMANDS})
    write(release, "results", {name: plain(call()) for name, call in own.CALLS.items()})

    (FOLDER / release / "pickles").mkdir(exist_ok=True)
    uses = {}
    for name, (make, use) in own.OBJECTS.items():
        value = make()
        (FOLDER / release / "pickles" / f"{name}.pickle").write_bytes(pickles.dumps(value))
        uses[name] = {"type": type(value).__name__, "use": plain(use(value))}
    write(release, "pickles", uses)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as folder:
        cases(sys.argv[1]).write_files(Path(folder))
        os.chdir(folder)
        record(sys.argv[1])
        os.chdir(FOLDER)
