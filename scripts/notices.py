"""Prints licenses/CRATES.txt: the licences of the Rust crates that a wheel may hold."""

import json
import re
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parent.parent
TARGETS = [
    "x86_64-unknown-linux-gnu",
    "aarch64-unknown-linux-gnu",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
    "x86_64-pc-windows-gnu",
]
NOTICE_FILE = re.compile("licen[cs]e|copying|copyright|notice", re.IGNORECASE)
# Where a crate offers a choice of licences, the first of these is taken.
PREFERRED = ["MIT", "Apache-2.0"]
# The ends of the names of the files that hold one of the choices.
FILES_OF_CHOICES = {"MIT": "MIT", "APACHE": "Apache-2.0", "ZLIB": "Zlib", "BOOST": "BSL-1.0"}
HEAD = """\
The Rust crates in hcfast's wheels, with the licence under which each is used, and their notices.
scripts/notices.py writes this file.
"""


def cargo(*arguments: str) -> str:
    command = ["cargo", *arguments, "--locked"]
    return subprocess.check_output(command, cwd=ROOT, encoding="utf-8")


def linked_crates() -> list[dict]:
    """The metadata of each crate, other than hcfast's own, whose code is in the extension."""
    options = ["--package=hcfast-py", "--edges=normal,no-proc-macro", "--prefix=none"]
    tree = cargo("tree", *options, *(f"--target={target}" for target in TARGETS))
    linked = set(re.findall(r"^(\S+) v(\S+)", tree, re.MULTILINE))
    crates = json.loads(cargo("metadata", "--format-version=1"))["packages"]
    foreign = [one for one in crates if one["source"] and (one["name"], one["version"]) in linked]
    return sorted(foreign, key=lambda crate: (crate["name"], crate["version"]))


def chosen_licence(crate: dict) -> str:
    offered = re.split(" OR |/", crate["license"])
    return next((name for name in PREFERRED if name in offered), crate["license"])


def notices(crate: dict) -> list[str]:
    """The texts that go with the chosen licence."""
    licence = chosen_licence(crate)
    if licence.startswith("LGPL"):
        return ["See NOTICE.md, LGPL-3.0.txt and GPL-3.0.txt."]
    texts = []
    for file in sorted(Path(crate["manifest_path"]).parent.iterdir()):
        choice = FILES_OF_CHOICES.get(file.stem.upper().rpartition("-")[2], licence)
        if file.is_file() and NOTICE_FILE.match(file.name) and choice == licence:
            texts.append(file.read_text(encoding="utf-8").strip())
    if licence == "MIT" and not any("Permission is hereby granted" in text for text in texts):
        # Some crates name the licence without enclosing it.
        authors = ", ".join(author.partition(" <")[0] for author in crate["authors"])
        terms = (ROOT / "LICENSE").read_text(encoding="utf-8").split("\n\n", 2)[2].strip()
        texts.append(f"Copyright (c) {authors or 'the authors of ' + crate['name']}\n\n{terms}")
    if not texts:
        sys.exit(f"{crate['name']} encloses no text of its licence, {licence}")
    return texts


def main() -> None:
    holders = defaultdict(list)
    lines = [HEAD]
    for crate in linked_crates():
        name = f"{crate['name']} {crate['version']}"
        lines.append(f"{name:32}{chosen_licence(crate)}")
        for text in notices(crate):
            holders[text].append(name)
    for text, names in holders.items():
        lines += ["", "=" * 80, *names, "=" * 80, "", text]
    sys.stdout.buffer.write("\n".join([*lines, ""]).encode())


if __name__ == "__main__":
    main()
