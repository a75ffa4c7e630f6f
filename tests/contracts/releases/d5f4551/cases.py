"""The cases of commit d5f4551: correlation matrices, files, variant sets and new options.

A p-value that is simulated under a matrix by default is recorded as an `Estimate`, and nothing that
depends on its exact value is recorded. Under a matrix, `method="monte-carlo"` and `rvs` keep their
values. A name with the word "search" is held to the looser tolerance of numerical searches.
"""

import math
import zipfile
from functools import partial
from pathlib import Path

import hcfast
import numpy as np
from contracts import calls, commands, inputs
from contracts.calls import SIMULATED, use_table
from contracts.inputs import COLUMNS, GROUPS, P, Z, normal
from contracts.releases import Estimate
from hcfast import Omnibus, TwoSided, reference
from matplotlib.figure import Figure
from scipy.special import ndtr

# The seed of every simulation that is recorded as an `Estimate`. Any other must pass too.
SEED = 7

# Thirty samples of eight variables, each of which is correlated with the one before it.
DATA = normal(11, 30, 8) @ np.triu(inputs.MATRIX[:8, :8])
MATRIX = np.corrcoef(DATA, rowvar=False)
# The last test is a copy of the first.
SINGULAR = MATRIX[np.ix_(*[[0, 1, 2, 3, 4, 5, 6, 0]] * 2)]
SCORES = 2.6 * MATRIX[2] + 0.3 * normal(12, 8)
STRONG_SCORES = 2 * SCORES
SETS = {"left": [0, 1, 2, 3, 4], "right": [3, 4, 5, 6, 7]}
PERMUTED = ndtr(normal(13, 99, 60))
OMNIBUS = Omnibus("ghc", "gbj", "simes")

# The allele counts of 24 linked variants in 120 people, and the variants' scores.
_LIABILITIES = normal(14, 2, 120, 24) @ np.kron(np.eye(2), np.triu(inputs.MATRIX))
GENOTYPES = (_LIABILITIES > 0.3).sum(axis=0).T
VARIANT_SCORES = 0.9 * normal(15, 24) + 4.5 * np.corrcoef(GENOTYPES)[3]


def write_files(folder):
    commands.write_files(folder)
    _write_panel(folder)
    np.savetxt(folder / "scores.txt", SCORES, header="z", comments="")
    np.savetxt(folder / "matrix.csv", MATRIX, delimiter=",")
    np.save(folder / "matrix.npy", MATRIX)
    np.savetxt(folder / "permuted.csv", PERMUTED, delimiter=",")
    np.savetxt(folder / "inflated.txt", 1.3 * normal(16, 300), header="z", comments="")
    np.savetxt(folder / "log10.txt", np.log10(P))
    terms = [f"v{i // 2}\t{('ADD', 'AGE')[i % 2]}\t{p:.17g}\n" for i, p in enumerate(P[:12])]
    (folder / "terms.tsv").write_text("ID\tTEST\tP\n" + "".join(terms) + "v6\tADD\t-9\n")
    (folder / "effects.csv").write_text("BETA,SE\n0.3,0.1\n-0.1,0.2\n0.05,0.1\n0.2,0\n")
    (folder / "tiny.txt").write_text("p\n1e-400\n0.3\n0.95\n")
    with zipfile.ZipFile(folder / "tables.zip", "w") as archive:
        for name in ("table.csv", "effects.csv"):
            archive.write(folder / name, name)


def _write_panel(folder):
    """Writes a panel of two chromosomes, its summary statistics, and regions in both layouts."""
    # PLINK packs four people into a byte, and writes the counts 0, 1 and 2 as 3, 2 and 0.
    codes = np.array([3, 2, 0])[GENOTYPES].reshape(24, -1, 4)
    packed = (codes << [0, 2, 4, 6]).sum(axis=2).astype(np.uint8)
    (folder / "panel.bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    (folder / "panel.fam").write_text("".join(f"f{i} p{i} 0 0 0 -9\n" for i in range(120)))
    places = [(f"v{i}", 1 + i // 12, 100 * (1 + i % 12)) for i in range(24)]
    bim = [f"{chromosome}\t{name}\t0\t{base}\tA\tG\n" for name, chromosome, base in places]
    (folder / "panel.bim").write_text("".join(bim))
    rows = [
        f"{name},{chromosome},{base},{2 * ndtr(-abs(z)):.6g}\n"
        for (name, chromosome, base), z in zip(places, VARIANT_SCORES, strict=True)
    ]
    (folder / "study.csv").write_text("ID,CHR,POS,P\n" + "".join(rows) + "w,2,5,0.5\nx,2,7,NA\n")
    (folder / "genes.bed").write_text("chr1\t0\t700\tA\nchr2\t250\t900\tB\nchr2\t5000\t6000\tC\n")
    (folder / "genes.loc").write_text("A\t1\t200\t500\nB\t2\t300\t300\n")


def fields(value, names):
    return {name: getattr(value, name) for name in names.split()}


def estimated_pvalues(result):
    logs, errors = np.atleast_1d(result.log_pvalue, result.log_pvalue_error)
    return [Estimate(*pair) for pair in zip(logs, errors, strict=True) if not math.isnan(pair[0])]


def use_estimated_test(result, exact="statistic k threshold n labels"):
    columns = dict.fromkeys(result.to_dict(), True)
    return fields(result, exact) | {"log_pvalue": estimated_pvalues(result), "columns": columns}


def use_estimated_omnibus(result):
    """Under a matrix, the statistic of an omnibus is itself made of estimates."""
    return use_estimated_test(result, "n")


def use_estimated_distribution(null, thresholds=(2.5, 5.0), levels=(0.05, 1e-4)):
    return fields(null, "n k0 k1 method") | {
        "logsf": [
            Estimate.from_interval(null.logsf(b), *null.logsf_interval(b)) for b in thresholds
        ],
        "isf": [Estimate.from_interval(null.isf(one), *null.isf_interval(one)) for one in levels],
    }


def use_simulated_distribution(null):
    return fields(null, "n k0 k1 method") | {
        "sf": null.sf([2.0, 3.0]),
        "isf": null.isf(0.2),
        "logsf_interval": null.logsf_interval(2.0),
        "rvs": null.rvs(4, rng=7),
    }


def use_column(column):
    described = fields(column, "scale name missing inflation")
    labels = None if column.labels is None else column.labels[:4]
    assert all(isinstance(note, str) for note in column.notes)
    return described | {"count": len(column.values), "values": column.values[:4], "labels": labels}


def use_variant_sets(result):
    exact = "labels chromosome start end n statistic k best_variant log_best_pvalue best_pvalue"
    return use_estimated_test(result, f"{exact} variants inflation")


def use_stored_variant_sets(result):
    """A stored result keeps its simulated values too."""
    return use_table(result) | fields(result, "log_bonferroni log_fdr")


def use_selector(selector):
    return fields(selector, "threshold_ statistic_") | {
        "scores": selector.scores_[:3],
        "pvalues": selector.pvalues_[:3],
        "kept": selector.get_support(indices=True),
        "transform": selector.transform(inputs.NEW)[0, :3],
    }


def use_classifier(classifier):
    new = inputs.NEW[:2, 20:40]
    return {"criticism": classifier.criticism(new), "scores": classifier.decision_function(new)}


def small_classifier(package, **options):
    classifier = package.HigherCriticismClassifier((1.0, 2.0), **options)
    return classifier.fit(inputs.TRAINING[:6, 20:40], inputs.CLASSES[:6])


def fitted(package, name, *arguments, **options):
    return getattr(package.classify, name)(*arguments, **options).fit(
        inputs.TRAINING, inputs.CLASSES
    )


def under_matrix(package, stat="gbj", correlation=MATRIX, sides=2, **options):
    options.setdefault("rng", SEED)
    return package.null_distribution(stat, 8, correlation=correlation, sides=sides, **options)


def result_under_matrix(package, stat="gbj", scores=SCORES, correlation=MATRIX, **options):
    options = {"scale": "abs_z", "rng": SEED, **options}
    return package.global_test(scores, stat, correlation=correlation, **options)


def independent_tests(package):
    test = partial(package.global_test, P, "bj")
    for stat in ("ks", "bj", "ell"):
        yield f"two-sided {stat}", partial(package.global_test, P[4:24], TwoSided(stat))
    for stat in ("ghc", "gbj"):
        yield stat, partial(package.global_test, P, stat)
    yield "omnibus search", partial(package.global_test, P[:20], Omnibus("hc", "bj"))
    yield "log10", partial(package.global_test, np.log10(P), "bj", scale="log10")
    yield "keepdims", partial(package.global_test, COLUMNS, keepdims=True)
    yield "several axes", partial(package.global_test, P.reshape(2, 5, 6), axis=(1, 2))
    yield "all axes", partial(package.statistic, COLUMNS, axis=None, keepdims=True)
    yield "masked", partial(package.global_test, np.ma.masked_less(P, 0.01))
    yield "sets", lambda: use_table(test(sets=SETS))
    yield "permuted", lambda: use_table(package.global_test(P[4:], permuted=PERMUTED[:, 4:]))
    yield "permuted groups", partial(test, permuted=PERMUTED, groups=GROUPS)
    yield "permuted omnibus", partial(package.global_test, P, OMNIBUS, permuted=PERMUTED)
    yield "error of a simulation", partial(package.global_test, P[4:], "bj", **SIMULATED)
    yield "unpacking", lambda: tuple(test())
    yield "inflation", partial(package.inflation, COLUMNS)
    yield "inflation of scores", partial(package.inflation, Z, scale="z", nan_policy="omit")

    null = partial(package.null_distribution, "bj", 12)
    yield "logcdf", lambda: null().logcdf([0.5, 3.0])
    yield "median", lambda: null().median()
    yield "interval", lambda: null().interval(0.9)
    yield "support", lambda: package.null_distribution("ks", 12).support()


def correlated_tests(package):
    test, null = partial(result_under_matrix, package), partial(under_matrix, package)
    data = package.DataCorrelation(DATA)
    for stat in ("ghc", "gbj"):
        statistic = partial(package.statistic, SCORES, stat)
        yield f"{stat} statistic", partial(statistic, scale="abs_z", correlation=MATRIX)
        yield f"one-sided {stat} statistic", partial(statistic, scale="z", correlation=data)

    for name, correlation in (("matrix", MATRIX), ("singular", SINGULAR), ("data", data)):
        simulated = {"correlation": correlation, **SIMULATED}
        yield f"simulated test, {name}", partial(test, **simulated)
        yield f"rvs, {name}", lambda one=correlation: null("bj", one).rvs(4, rng=7)
    yield "one-sided rvs", lambda: null("ghc", sides=1).rvs(4, rng=7)
    yield "simulated sets", partial(test, sets=SETS, **SIMULATED)
    yield "simulated distribution", lambda: use_simulated_distribution(null(**SIMULATED))
    for linked in (False, True):
        options = {"threshold": 3.0, "linked": linked, "replicates": 199, "rng": 7}
        model = calls.MODELS["two-sided normal"]
        yield f"power, {linked=}", lambda m=model, o=options: null("bj").power(m, **o)

    yield "estimate", lambda: use_estimated_test(test("bj"))


def slow_correlated_tests():
    """The reference is too slow for these."""
    test, null = partial(result_under_matrix, hcfast), partial(under_matrix, hcfast)
    data = hcfast.DataCorrelation(DATA)
    for stat in ("hc", "ghc", "gbj"):
        yield stat, lambda stat=stat: use_estimated_test(test(stat, STRONG_SCORES))
    yield "one side", lambda: use_estimated_test(test(scores=STRONG_SCORES, scale="z"))
    yield "by name", lambda: use_estimated_test(test(method="splitting", replicates=1999))
    yield "sets of data", lambda: use_estimated_test(test(correlation=data, sets=SETS))
    yield "omnibus", lambda: use_estimated_omnibus(test(OMNIBUS))
    yield "deep omnibus", lambda: use_estimated_omnibus(test(OMNIBUS, STRONG_SCORES, rtol=0.2))
    yield "distribution", lambda: use_estimated_distribution(null("bj"))
    yield "common correlation search", partial(test, correlation=0.3)
    equal = np.full((8, 8), 0.3) + 0.7 * np.eye(8)
    yield "equal correlations search", partial(test, "bj", correlation=equal)


def applications(package):
    for name in ("cauchy", "fisher", "minimum_p", "simes", "tukey"):
        yield name, partial(getattr(package.comparators, name), COLUMNS, keepdims=True)
    yield "weighted cauchy", partial(package.comparators.cauchy, P, np.arange(1, 61))

    bound = partial(package.proportion_lower_bound, P**2)
    yield "proportion of groups", partial(bound, groups=GROUPS)
    yield "permuted proportion", partial(bound, permuted=PERMUTED)
    yield "proportion keepdims", partial(bound, keepdims=True)

    yield "order search", partial(package.order_threshold_test, Z, method="saddlepoint")
    yield "hard search", partial(package.hard_threshold_test, Z)
    yield "hanova search", partial(package.hanova, inputs.LAYOUT, alpha=0.5)
    yield "unbalanced hanova search", partial(package.hanova, Z[1:], GROUPS[1:], 2)
    permutation = {"method": "permutation", "replicates": 39, "rng": 7}
    yield "permuted hanova", partial(package.hanova, inputs.LAYOUT, **permutation)
    yield "enhanced Simes", partial(package.enhanced_simes_anova, inputs.LAYOUT)

    sequences = inputs.SEQUENCES[:10, 28:38]
    scan = partial(package.scan, sequences, 3)
    with_gaps = np.where(normal(17, 10, 10) > 1.8, np.nan, sequences)
    yield "permuted scan", partial(scan, **permutation)
    yield "scan of normal scores", partial(scan, normal_scores=True, **permutation)
    yield "scan with gaps", partial(package.scan, with_gaps, 3, nan_policy="omit")

    def classifier(**options):
        return use_classifier(small_classifier(package, **options))

    yield "least variance", partial(classifier, min_variance=2.0)
    for null in ("pooled", "ranks"):
        yield f"{null} null", partial(classifier, null=null, window=2)
    neighbour = partial(fitted, package, "ThresholdedNeighbourClassifier", 1.0)
    yield "neighbour", lambda: neighbour().decision_function(inputs.NEW)
    yield "selector", lambda: use_selector(fitted(package, "HigherCriticismSelector"))
    selector = package.classify.HigherCriticismSelector
    yield "selector's second name", lambda: package.HigherCriticismSelector is selector


def variant_sets(**options):
    return hcfast.variant_set_test("study.csv", "panel", rng=SEED, **options)


def files():
    def read(*arguments, **options):
        return lambda: use_column(hcfast.read_pvalues(*arguments, **options))

    yield "table", read("table.csv")
    yield "groups", read("table.csv.gz", 2, "p", "set", workers=1)
    yield "top hits", read("table.csv", where={"set": "a"}, n=1000)
    yield "one term", read("terms.tsv", where="TEST=ADD", na=-9)
    yield "pooled terms", read("terms.tsv", pool=True, na=["-9"])
    yield "archive", read("tables.zip", sheet="effects.csv")
    yield "encoding", read("latin.csv", by="set", encoding="latin-1")
    yield "below doubles", read("tiny.txt")
    yield "genomic control", read("inflated.txt", genomic_control=True)

    yield "regions", lambda: use_variant_sets(variant_sets(regions="genes.bed"))
    yield "flanks", lambda: use_variant_sets(variant_sets(regions="genes.loc", flank=100))
    yield "windows", lambda: use_variant_sets(variant_sets(window=600, stat="ghc", rtol=0.2))


def plots():
    def draws(name, make_arguments, **options):
        ax = Figure().subplots()
        plot = getattr(hcfast.plot, name)
        return plot(*make_arguments(), label="a", color="red", ax=ax, **options) is ax

    yield "manhattan", partial(draws, "manhattan", lambda: [variant_sets(window=600, rtol=0.3)])
    sequences = inputs.SEQUENCES
    yield "scan", partial(draws, "scan", lambda: [sequences, hcfast.scan(sequences, 8)])
    yield "qq", partial(draws, "qq", lambda: [P], groups=GROUPS, cap=3, inflation=False)
    yield "permuted qq", partial(draws, "qq", lambda: [P], permuted=PERMUTED)


SUBCOMMANDS = [*commands.SUBCOMMANDS, "sets"]

EXACT_COMMANDS = [
    "test table.csv",
    "test log10.txt --scale log10",
    "test terms.tsv --where TEST=ADD --na -9",
    "test terms.tsv --pool --na -9",
    "test tables.zip --sheet 2",
    "test inflated.txt --genomic-control",
    "test table.csv --stat two-sided:ks",
    "test table.csv --permuted permuted.csv --stat omnibus:hc,bj",
    "test scores.txt --correlation matrix.csv --method monte-carlo --replicates 199 --seed 7",
    "pvalue 2 --n 8 --stat gbj --correlation matrix.npy --sides 2 --method monte-carlo --seed 7",
    "pvalue 3 --n 40 --stat ghc",
]
ESTIMATED_COMMANDS = [
    "test scores.txt --stat gbj --correlation matrix.npy --rtol 0.2",
    "sets study.csv --ld panel --regions genes.bed",
    "sets study.csv --ld panel --regions genes.loc --flank 100 --column P --scale p --workers 1",
    "sets study.csv --ld panel --window 600 --stat bj --rtol 0.2 --plot sets.png",
]
# These commands print no error, so only the keys of their output are recorded.
COMMANDS_WITH_KEYS = [
    "pvalue 3 --n 8 --correlation matrix.csv --sides 2",
    "critical --n 8 --correlation matrix.csv --sides 2 --rtol 0.2",
    "test scores.txt --stat omnibus --correlation matrix.csv --rtol 0.3",
]
FAILURES = [
    "sets study.csv --ld panel",
    "sets study.csv --ld panel --window 600 --regions genes.bed",
    "sets study.csv --ld absent --window 600",
    "test terms.tsv --na -9",
    "test tables.zip",
    "test table.csv --correlation matrix.csv --sides 2",
    "test table.csv --out absent/result.txt",
]
ESTIMATED_KEYS = {
    "pvalue",
    "log_pvalue",
    "pvalue_low",
    "pvalue_high",
    "bonferroni",
    "fdr",
    "method",
}


def estimated_row(row):
    """One JSON object, in which only the keys of the simulated values are kept, and an estimate."""
    kept = {key: True if key in ESTIMATED_KEYS else item for key, item in row.items()}
    if row["pvalue"] is not None:
        logs = (math.log(row[key]) for key in ("pvalue_low", "pvalue_high"))
        kept["log_pvalue"] = Estimate.from_interval(row["log_pvalue"], *logs)
    return kept


def command_line():
    def seeded(command):
        return commands.json_of(f"{command} --seed {SEED}")

    def estimated(command):
        found = seeded(command)
        return list(map(estimated_row, found)) if isinstance(found, list) else estimated_row(found)

    def table(form, separator):
        command = f"sets study.csv --ld panel --regions genes.loc --seed {SEED} {form}"
        columns = commands.columns_of(command, separator)
        return {key: True if key in ESTIMATED_KEYS else cells for key, cells in columns.items()}

    def written():
        printed = commands.output_of("critical --n 40 --out result.txt")
        return printed, Path("result.txt").read_text() == commands.output_of("critical --n 40")

    for command in EXACT_COMMANDS:
        yield command, partial(commands.json_of, command)
    for command in ESTIMATED_COMMANDS:
        yield command, partial(estimated, command)
    for command in COMMANDS_WITH_KEYS:
        yield command, lambda command=command: dict.fromkeys(seeded(command), True)
    for command in FAILURES:
        yield command, partial(commands.run, command)
    yield "table of sets", partial(table, "", None)
    yield "tab-separated table of sets", partial(table, "--tsv", "\t")
    yield "--out", written


def _all_calls():
    topics = {
        topic.__name__: topic() for topic in (slow_correlated_tests, files, plots, command_line)
    }
    for package in (hcfast, reference):
        for topic in (independent_tests, correlated_tests, applications):
            topics[f"{package.__name__} {topic.__name__}"] = topic(package)
    return {f"{topic}: {name}": call for topic, cases in topics.items() for name, call in cases}


def _itself(value):
    return value


def _objects_of(package):
    null = partial(under_matrix, package)
    data = package.DataCorrelation(DATA)
    return {
        "two_sided_distribution": (
            partial(package.null_distribution, TwoSided("bj"), 8),
            lambda stored: stored.sf(3.0),
        ),
        "omnibus_distribution_search": (
            partial(package.null_distribution, Omnibus("hc", "ks"), 4),
            lambda stored: stored.sf(3.0),
        ),
        "simulated_matrix": (partial(null, **SIMULATED), use_simulated_distribution),
        "simulated_data": (partial(null, "ghc", data, **SIMULATED), use_simulated_distribution),
        "estimated_data": (
            partial(null, "bj", data, rtol=0.2),
            partial(use_estimated_distribution, thresholds=[3.0], levels=[0.05]),
        ),
        "selector": (partial(fitted, package, "HigherCriticismSelector"), use_selector),
        "pooled_classifier": (
            partial(small_classifier, package, null="pooled", window=2),
            use_classifier,
        ),
    }


CALLS = _all_calls()

CORRECTED = {
    # The release took the root of a zero eigenvalue's rounding error, so the eighth digit of its
    # draws depended on the processor. It gives these from a decomposition to 60 digits.
    "hcfast.reference correlated_tests: rvs, singular": [
        0.5046287506316312,
        0.6132540742829916,
        1.510992289428671,
        0.0,
    ],
}

OBJECTS = {
    "two_sided": (lambda: TwoSided(hcfast.PhiDivergence(1.5)), _itself),
    "omnibus": (lambda: Omnibus("gbj", hcfast.PhiDivergence(1.5)), _itself),
    "data_correlation": (
        partial(hcfast.DataCorrelation, DATA),
        lambda stored: hcfast.statistic(SCORES, "gbj", scale="abs_z", correlation=stored),
    ),
    "column": (partial(hcfast.read_pvalues, "scores.txt"), use_column),
    "grouped_column": (partial(hcfast.read_pvalues, "table.csv", by="set"), use_column),
    "variant_sets": (partial(variant_sets, regions="genes.bed"), use_stored_variant_sets),
    "matrix_result": (partial(result_under_matrix, hcfast, sets=SETS), use_table),
    "permuted_result": (partial(hcfast.global_test, P, permuted=PERMUTED), use_table),
    "grouped_proportion": (partial(hcfast.proportion_lower_bound, P**2, groups=GROUPS), _itself),
    "hanova": (partial(hcfast.hanova, inputs.LAYOUT, alpha=0.5), _itself),
    "estimated_omnibus": (
        partial(under_matrix, hcfast, Omnibus("hc", "gbj"), rtol=0.2),
        partial(use_estimated_distribution, thresholds=[3.0], levels=[]),
    ),
    **_objects_of(hcfast),
    **{f"reference_{name}": pair for name, pair in _objects_of(reference).items()},
}
