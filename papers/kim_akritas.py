"""Kim and Akritas (2010).

At a fixed k the centre and scale do not depend on the data. So they are taken from hcfast once,
and the sums of all the replicates are formed together.
"""

import math
from dataclasses import replace

import hcfast
import numpy as np
from scipy import stats

K_RULES = ("√log n", "log n", "log^1.5 n", "√n", "n^2/3", "n^3/4", "n^7/8", "n")
# The printed levels, in units of 1e-4, with one for each of K_RULES.
LEVELS = {
    ("normal", 50): "696 685 646 646 635 630 623 626",
    ("normal", 100): "669 640 606 600 591 577 585 589",
    ("normal", 200): "667 620 603 589 582 583 555 560",
    ("normal", 500): "665 631 577 559 536 536 535 547",
    ("chi2", 50): "565 545 531 531 532 534 540 546",
    ("chi2", 100): "566 540 520 522 519 507 518 520",
    ("chi2", 200): "555 547 536 531 526 523 530 516",
    ("chi2", 500): "589 556 552 530 520 521 508 505",
}
HANOVA_LEVELS = {
    (50, 3): "522 551 601 601 623 635 637 669",
    (50, 5): "551 583 591 591 588 600 612 619",
    (100, 3): "506 521 561 563 594 607 617 634",
    (100, 5): "539 541 541 549 571 578 596 604",
    (200, 3): "436 440 490 497 552 571 601 597",
    (200, 5): "548 520 505 504 515 529 542 549",
    (500, 3): "436 437 452 466 515 558 593 589",
    (500, 5): "533 492 474 481 510 518 532 534",
    (1000, 3): "427 403 405 411 475 513 548 557",
    (1000, 5): "517 486 459 453 466 484 507 521",
}
MEANS = """1.0674 -0.1656 1.6253 1.7877 0.3535 2.6909 2.6892 1.4624 1.8273 1.6746 1.3133 2.2258
0.9117 3.6832 1.3636 1.6139 2.5668 1.5593 1.4044 0.6677 1.7944 0.1638 2.2143 3.1236 0.8082 2.7540
-0.0937 0.0590 2.0711 2.3579"""
# The printed powers, in units of 1e-3, for each number of signals.
POWERS = {
    30: "843 944 977 975 976 973 968 960 938 913",
    28: "845 942 978 975 976 975 969 961 937 910",
    26: "840 926 972 970 971 966 956 943 911 879",
    24: "796 893 950 948 949 942 929 915 880 851",
    23: "777 845 933 928 932 915 891 875 818 775",
    21: "764 817 908 900 907 891 868 841 785 744",
    20: "766 792 905 899 906 883 853 832 764 712",
    19: "764 783 903 897 903 873 841 812 751 709",
    18: "750 752 881 875 880 845 804 776 709 662",
    17: "739 734 864 858 869 836 789 760 694 649",
    16: "559 574 724 707 723 671 633 608 541 495",
    15: "526 564 707 693 707 660 611 574 517 484",
    14: "532 529 675 661 677 625 574 542 467 432",
    13: "464 435 584 568 590 534 496 458 404 373",
    12: "483 402 570 556 574 500 459 427 374 347",
    11: "470 380 547 533 551 475 425 395 343 308",
    10: "467 390 555 540 559 490 433 402 341 319",
    9: "460 364 534 515 535 454 402 368 313 281",
    8: "460 362 517 503 522 447 389 351 301 279",
    7: "417 290 450 434 455 375 318 288 248 230",
    0: "52 50 59 57 57 54 52 51 52 55",
}
EFFECTS = """1.8005 -1.0754 0.4274 -0.0561 1.5652 1.0484 -0.1741 -1.9260 1.2856 -0.2212 0.4617
1.1677 1.6873 0.9528 -1.2949 -0.3772 1.7419 1.6676 -0.3589 1.5746"""
HANOVA_POWERS = {
    20: "861 999 998 988 948 892 868",
    19: "789 996 989 969 900 827 798",
    18: "756 996 988 962 876 797 766",
    17: "751 995 985 959 874 792 760",
    16: "754 995 984 959 880 794 763",
    15: "679 990 971 928 818 724 689",
    14: "643 986 963 912 786 689 656",
    13: "643 986 962 910 788 691 655",
    12: "509 942 886 801 651 552 519",
    11: "443 919 840 735 579 487 455",
    10: "444 919 840 736 574 486 456",
    9: "445 923 841 733 576 485 456",
    8: "390 889 787 676 513 426 401",
    7: "289 771 636 517 384 319 299",
    6: "262 744 605 487 354 290 272",
    5: "210 660 504 388 280 232 219",
    4: "209 656 500 387 274 232 217",
    3: "136 400 287 225 169 148 142",
    2: "82 174 129 111 94 88 87",
    1: "81 174 128 110 93 88 86",
}


def rule_ks(n):
    return [int(math.log(n) ** power) for power in (0.5, 1, 1.5)] + [
        int(n**power) for power in (1 / 2, 2 / 3, 3 / 4, 7 / 8, 1)
    ]


def last_means(text, count, n):
    return np.pad(np.array(text.split(), float)[::-1][:count], (0, n - count))


def rejections(squares, tests):
    """Yields the share of rows that each test rejects at 0.05, by its k, moments and method."""
    sums = np.cumsum(np.sort(squares)[:, ::-1], axis=1)
    for test in tests:
        ratio = test.centre / test.scale
        law = (
            stats.gamma(ratio**2, scale=test.scale / ratio)
            if test.method == "chi2"
            else stats.norm(test.centre, test.scale)
        )
        yield np.mean(sums[:, test.k - 1] >= law.isf(0.05))


def beside(ours, printed, unit):
    return [f"{round(a / unit)} [{b}]" for a, b in zip(ours, printed.split(), strict=True)]


def order_levels(study):
    """Tables 3 and 4: levels of order thresholding at 0.05, in units of 1e-4"""
    yield "method", "n", *K_RULES
    for (method, n), printed in LEVELS.items():
        z = study.rng.standard_normal((study.runs(30_000), n))
        tests = [hcfast.order_threshold_test(z[0], k, method=method) for k in rule_ks(n)]
        yield method, n, *beside(rejections(z**2, tests), printed, 1e-4)


def order_powers(study):
    """Table 5: power at n = 500, in units of 1e-3"""
    ks = (15, 40, 70, 100, 200, 500)
    yield "signals", "Simes", "hard", "data-driven k", "with chi2", *(f"k = {k}" for k in ks)
    for count, printed in POWERS.items():
        z = study.rng.standard_normal((study.runs(3000), 500)) + last_means(MEANS, count, 500)
        results = [
            [hcfast.enhanced_simes_test(p, count) for p in 2 * stats.norm.sf(np.abs(z))],
            [hcfast.hard_threshold_test(row, method="normal") for row in z],
            *(
                [hcfast.order_threshold_test(row, method=method) for row in z]
                for method in ("normal", "chi2")
            ),
        ]
        fixed = rejections(
            z**2, [hcfast.order_threshold_test(z[0], k, method="normal") for k in ks]
        )
        ours = [
            *(np.mean([result.pvalue < 0.05 for result in column]) for column in results),
            *fixed,
        ]
        yield count, *beside(ours, printed, 1e-3)


def group_effects(study, means, size, ks):
    """Simulates squared standardised effects, and returns them with an example test for each k."""
    runs, groups, freedom = study.runs(20_000), len(means), len(means) * (size - 1)
    z = study.rng.standard_normal((runs, groups)) + math.sqrt(size) * means
    squares = (
        (z - z.mean(axis=1, keepdims=True)) ** 2 * freedom / study.rng.chisquare(freedom, (runs, 1))
    )
    example = study.rng.standard_normal((groups, size))
    return squares, [hcfast.hanova(example, k=k, method="normal") for k in ks]


def hanova_levels(study):
    """Table 8: levels of `hanova` at 0.05, in units of 1e-4; then with the variance of k = n"""
    yield "groups (n)", "size", *K_RULES
    for (groups, size), printed in HANOVA_LEVELS.items():
        squares, tests = group_effects(study, np.zeros(groups), size, rule_ks(groups))
        known = [hcfast.order_threshold_test(squares[0], test.k, method="normal") for test in tests]
        widened = [replace(test, scale=test.scale * math.sqrt(size / (size - 1))) for test in known]
        pairs = zip(
            rejections(squares, tests),
            beside(rejections(squares, widened), printed, 1e-4),
            strict=True,
        )
        yield groups, size, *(f"{round(ours / 1e-4)}, {cell}" for ours, cell in pairs)


def hanova_powers(study):
    """Table 9: power with 1,000 groups of 5, in units of 1e-3"""
    ks = (20, 50, 100, 250, 500, 1000)
    yield "signals", "F", *(f"k = {k}" for k in ks)
    for count, printed in HANOVA_POWERS.items():
        squares, tests = group_effects(study, last_means(EFFECTS, count, 1000), 5, ks)
        classical = np.mean(squares.sum(axis=1) / 999 >= stats.f.isf(0.05, 999, 4000))
        yield count, *beside([classical, *rejections(squares, tests)], printed, 1e-3)


TABLES = [order_levels, order_powers, hanova_levels, hanova_powers]
