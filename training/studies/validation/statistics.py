"""The papers' tests, from SciPy and statsmodels. The unit is always the person."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

from limbload.training.lab.capture import Array

# With fewer, no two-sided Wilcoxon test can reach the 5 % level.
FEWEST_PEOPLE = 6
LEVEL = 0.05


class Outcome(NamedTuple):
    test: str
    p: float


TOO_FEW = Outcome("too few people", math.nan)


def paired(first: Array, second: Array) -> Outcome:
    """Shapiro-Wilk on the differences, then a paired t-test, or Wilcoxon if they are not normal."""
    if len(first) < FEWEST_PEOPLE:
        return TOO_FEW
    if np.array_equal(first, second):
        return Outcome("identical", 1.0)
    if stats.shapiro(first - second).pvalue >= LEVEL:
        return paired_t(first, second)
    return Outcome("Wilcoxon", float(stats.wilcoxon(first, second).pvalue))


def paired_t(first: Array, second: Array) -> Outcome:
    if len(first) < FEWEST_PEOPLE:
        return TOO_FEW
    return Outcome("paired t", float(stats.ttest_rel(first, second).pvalue))


def mann_whitney(first: Array, second: Array) -> Outcome:
    if min(len(first), len(second)) < FEWEST_PEOPLE:
        return TOO_FEW
    return Outcome("Mann-Whitney", float(stats.mannwhitneyu(first, second).pvalue))


def friedman(samples: Sequence[Array]) -> Outcome:
    if len(samples[0]) < FEWEST_PEOPLE:
        return TOO_FEW
    return Outcome("Friedman", float(stats.friedmanchisquare(*samples).pvalue))


def bonferroni(p_values: Sequence[float]) -> list[float]:
    from statsmodels.stats.multitest import multipletests

    return multipletests(p_values, method="bonferroni")[1].tolist()


def repeated_measures(values: Array, factors: tuple[str, str]) -> dict[str, tuple[float, float]]:
    """F and p of each effect. `values` is (people, levels of one factor, levels of the other)."""
    import pandas
    from statsmodels.stats.anova import AnovaRM

    levels = dict(zip(("person", *factors), np.indices(values.shape).reshape(3, -1), strict=True))
    frame = pandas.DataFrame(levels | {"value": values.ravel()})
    table = AnovaRM(frame, "value", "person", within=list(factors)).fit().anova_table
    return {str(name): (row["F Value"], row["Pr > F"]) for name, row in table.iterrows()}


def verdict(ours: Array, theirs: Array, higher_is_better: bool = False) -> tuple[str, float]:
    """How `ours` compares, in a word, and the p-value behind it."""
    outcome = paired(ours, theirs)
    if outcome is TOO_FEW:
        return outcome.test, outcome.p
    if not outcome.p < LEVEL:
        return "no clear difference", outcome.p
    difference = ours - theirs
    ranked = np.sign(difference) * stats.rankdata(np.abs(difference))
    higher = (ranked if outcome.test == "Wilcoxon" else difference).sum() > 0
    return "better" if higher == higher_is_better else "worse", outcome.p
