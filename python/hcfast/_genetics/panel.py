"""A reference panel of genotypes, which may be split over several sets of PLINK's files."""

import errno
import glob
import os
import re
import shlex

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Integers
from .._io.contents import Groups, natural_key
from .._io.formats.text import decoded
from .._io.messages import ReadError, naming_source
from .alleles import AlleleCodes
from .chromosomes import UNPLACED, Places, grouped, standard_name
from .filesets import BedFileset, Fileset, PgenFileset

# Where both kinds of files exist, the first is taken.
KINDS: tuple[type[Fileset], ...] = (BedFileset, PgenFileset)
VCF_SUFFIXES = (".vcf.gz", ".vcf.bgz", ".vcf", ".bcf")
# In a prefix, @ stands for a name of this form, and so not for "all".
_CHROMOSOME = r"(?i:chr)?(?:\d+[A-Za-z]?|[XYZW]|XY|MT?|PAR[12]|[IVX]+)"


class Panel:
    """The variants of all the filesets, one fileset after another."""

    def __init__(self, prefixes: list[str], workers: int | None) -> None:
        found = {os.path.realpath(one): one for prefix in prefixes for one in _expanded(prefix)}
        self.filesets = [_kind_of(prefix)(prefix, workers) for prefix in found.values()]  # type: ignore[misc]
        parts = [fileset.variants for fileset in self.filesets]
        more = f" or {len(parts) - 1} more" if len(parts) > 1 else ""
        self.name = self.filesets[0].variant_file + more
        self.people = max(fileset.people for fileset in self.filesets)
        self._starts = np.cumsum([0, *(len(part.places.positions) for part in parts)])

        # The variants' names, as text with one line for each.
        self.identifiers = b"".join(part.identifiers for part in parts)
        self.allele_codes = AlleleCodes()
        self.alleles = np.concatenate([self.allele_codes(*part.alleles) for part in parts])
        own = [grouped(map(standard_name, part.places.chromosomes.labels)) for part in parts]
        names = sorted({name for groups in own for name in groups.labels}, key=natural_key)
        code_of = {name: code for code, name in enumerate(names)}
        codes = [
            np.array([code_of[name] for name in labels], np.uint32)[to_label][
                part.places.chromosomes.codes
            ]
            for (to_label, labels), part in zip(own, parts, strict=True)
        ]
        # The chromosomes have their standard names, in natural order.
        self.places = Places(
            Groups(np.concatenate(codes), names),
            np.concatenate([part.places.positions for part in parts]),
        )
        self._check_people([groups.labels for groups in own])
        for fileset in self.filesets:
            del fileset.variants

    def __len__(self) -> int:
        return int(self._starts[-1])

    def calls(self, variants: Integers) -> NDArray[np.int8]:
        """The genotypes of these variants, as in `Fileset.calls`.

        If a fileset has fewer people than another, the rest count as missing.
        """
        if len(self.filesets) == 1:
            return self.filesets[0].calls(variants)
        calls = np.full((len(variants), self.people), -1, np.int8)
        owners = self._owners(variants)
        for index in np.unique(owners).tolist():
            fileset, is_own = self.filesets[index], owners == index
            calls[is_own, : fileset.people] = fileset.calls(variants[is_own] - self._starts[index])
        return calls

    def samples(self, variants: Integers) -> Integers:
        """A number for each variant, which two variants share if they have the same people."""
        digests = [fileset.people_digest for fileset in self.filesets]
        return np.array([digests.index(digest) for digest in digests])[self._owners(variants)]

    def names_of(self, variants: Integers) -> list[str]:
        return lines_at(self.identifiers, variants)

    def _owners(self, variants: Integers) -> Integers:
        return np.searchsorted(self._starts, variants, side="right") - 1

    def _check_people(self, chromosomes: list[list[str]]) -> None:
        first_with: dict[str, Fileset] = {}
        for fileset, names in zip(self.filesets, chromosomes, strict=True):
            for name in names:
                first = first_with.setdefault(name, fileset)
                if name != UNPLACED and first.people_digest != fileset.people_digest:
                    raise ReadError(
                        f"{first.variant_file} and {fileset.variant_file} both have chromosome "
                        f"{name}, but for other people, so its linkage is unknown; merge the two "
                        "with PLINK, or leave one out"
                    )


def lines_at(text: bytes, rows: Integers) -> list[str]:
    """Some of the lines of a text, by their numbers from 0."""
    ends = np.append(-1, np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n")))
    bounds = zip((ends[rows] + 1).tolist(), ends[rows + 1].tolist(), strict=True)
    return [decoded(text[start:end]) for start, end in bounds]


def _kind_of(prefix: str) -> type[Fileset] | None:
    return next((kind for kind in KINDS if os.path.exists(prefix + kind.SUFFIXES[0])), None)


def _expanded(given: str) -> list[str]:
    """The prefixes of the filesets that one argument stands for. It may name one of their files."""
    stem, suffix = os.path.splitext(given)
    has_suffix = any(suffix in kind.SUFFIXES for kind in KINDS)
    prefix = stem if has_suffix and not _kind_of(given) else given
    if _kind_of(prefix):
        return [prefix]
    if "@" in prefix:
        first, *rest = map(re.escape, prefix.split("@"))
        pattern = re.compile(f"{first}({_CHROMOSOME})" + r"(?:\1)".join(rest))
        wild = "*".join(map(glob.escape, prefix.split("@")))
        paths = [path for kind in KINDS for path in glob.glob(wild + kind.SUFFIXES[0])]
        stems = {os.path.splitext(path)[0] for path in paths}
        if found := sorted(filter(pattern.fullmatch, stems), key=natural_key):
            return found
        raise ReadError(f"no .bed or .pgen file fits {prefix}, with a chromosome in place of @")
    for suffix in VCF_SUFFIXES:
        bare = prefix.removesuffix(suffix)
        if os.path.exists(bare + suffix):
            with naming_source(bare + suffix):
                raise ReadError(
                    "a panel must be in PLINK's files; convert it with: plink2 "
                    f"--{'bcf' if suffix == '.bcf' else 'vcf'} {shlex.quote(bare + suffix)} "
                    f"--max-alleles 2 --allow-extra-chr --make-bed --out {shlex.quote(bare)}"
                )
    raise FileNotFoundError(errno.ENOENT, "there is no such file, nor a .pgen", prefix + ".bed")
