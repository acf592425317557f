"""Paths of counts, and tests of their laws."""

import math

import numpy as np
from scipy import stats

import epistab

METHODS = ["gillespie", "tau_leap"]


def paths_of(model, until, paths=20_000, method="gillespie", **options):
    """As [path, time, state]."""
    model = epistab.parse(model) if isinstance(model, str) else model
    options = {"every": until, "seed": 1, "keep_paths": paths} | options
    run = epistab.simulate(model, until=until, paths=paths, method=method, **options)
    return run.kept_paths


def assert_law(sample, chances):
    """Pearson's test on the values 0, 1, ..., with the rare ones pooled."""
    counts = np.bincount(sample.astype(int), minlength=len(chances))
    expected = np.pad(chances, (0, len(counts) - len(chances))) * len(sample)
    common = expected > 10
    seen, wanted = list(counts[common]), list(expected[common])
    rest = max(len(sample) - sum(wanted), 1e-3)
    score = sum((a - b) ** 2 / b for a, b in zip(seen, wanted, strict=True))
    score += (counts[~common].sum() - rest) ** 2 / rest
    assert stats.chi2.sf(score, len(seen)) > 1e-4


def assert_poisson(sample, mean):
    assert_law(sample, stats.poisson.pmf(np.arange(int(3 * mean) + 30), mean))


def assert_mean(sample, truth):
    assert abs(sample.mean() - truth) < 4 * sample.std() / math.sqrt(len(sample))
