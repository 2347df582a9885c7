"""Every table method on sparse, tiny, huge and degenerate counts."""

import warnings
from functools import partial

import numpy as np
import pytest

import ordinal_lib as ol

METHODS = {
    "mean_ridits": ol.mean_ridits,
    "mean_ridits of a row": partial(ol.mean_ridits, reference=1),
    "superiority": lambda t: ol.superiority(t[:2]),
    **{
        k: partial(ol.odds_ratios, kind=k)
        for k in ("local", "global", "cumulative", "continuation")
    },
    "gamma": ol.gamma,
    "generalized_odds_ratio": ol.generalized_odds_ratio,
    "paired": lambda t: ol.superiority(t[:2, :2], paired=True),
    "exact independence": lambda t: ol.independence_test(t[:3, :3], "lr", "exact"),
    "exact cmh": lambda t: ol.cmh_test([t[:2, :3], t[-2:, :3]], "general", method="exact"),
    **{f"tau-{v}": partial(ol.kendall_tau, variant=v) for v in "abc"},
    "somers_d": ol.somers_d,
    "spearman": ol.spearman,
    **{m: partial(ol.polychoric, method=m) for m in ("two-step", "ml")},
    **{s: partial(ol.independence_test, statistic=s) for s in ("pearson", "lr")},
    "trend": partial(ol.trend_test, row_scores="midrank"),
    "exact": lambda t: ol.trend_test(t[:3, :3], method="exact"),
    "monte_carlo": partial(ol.trend_test, method="monte_carlo", n_resamples=20, rng=0),
    "mean_score_test": ol.mean_score_test,
    "jonckheere_test": ol.jonckheere_test,
    **{
        f"cmh {k}": lambda t, k=k: ol.cmh_test([t, t[::-1] // 2], k)
        for k in ("correlation", "mean_score", "general")
    },
    "common_odds_ratio": lambda t: ol.common_odds_ratio([t[:2], t[-2:]]),
}


def awkward_tables(n_tables=60):
    rng = np.random.default_rng(2010)
    yield from map(
        np.array, ([[1, 0], [0, 1]], [[1, 1], [1, 1]], [[10**15, 1], [1, 1]], [[0, 0], [0, 0]])
    )
    for index in range(n_tables):
        table = rng.poisson(rng.choice([0.3, 1, 4]), size=rng.integers(2, 6, size=2))
        yield [
            table,
            table,
            table * 10**12,
            table * 10 ** rng.integers(0, 13, table.shape),
            table * 0.37,
        ][index % 5]


@pytest.mark.parametrize("name", METHODS)
def test_an_answer_in_range_or_our_own_message(name):
    answered = 0
    for table in awkward_tables():
        table.setflags(write=False)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ol.OrdinalWarning)
            try:
                result = METHODS[name](table)
            except ValueError as error:
                frame = error.__traceback__
                while frame.tb_next:
                    frame = frame.tb_next
                assert frame.tb_frame.f_globals["__name__"].startswith("ordinal_lib")
                assert str(error).endswith("."), table
                continue
        answered += 1
        assert repr(result) and result._repr_html_()
        if isinstance(result, ol.HypothesisTest):
            assert 0 <= result.pvalue <= 1 and 0 <= result.statistic < np.inf, table
        elif not caught and "may miss too often" not in repr(result):
            estimate, low, high = map(np.asarray, (result.estimate, *result.conf_int()))
            assert np.isfinite(np.asarray(result.se)).all(), table
            assert ((low <= estimate) & (estimate <= high)).all(), table
    assert answered >= 20


def test_identities_hold_on_awkward_tables():
    for table in awkward_tables():
        if min(table.any(axis=0).sum(), table.any(axis=1).sum()) < 2 or table.sum() < 2:
            continue
        n, pearson = table.sum(), ol.independence_test(table).statistic
        tests = [
            ol.trend_test(table).statistic,
            ol.mean_score_test(table).statistic,
            pearson * (n - 1) / n,
        ]
        stratified = [
            ol.cmh_test([table], k).statistic for k in ("correlation", "mean_score", "general")
        ]
        assert stratified == pytest.approx(tests, rel=1e-6, abs=1e-6), table
        assert np.average(ol.ridits(table.sum(0)), weights=table.sum(0)) == pytest.approx(0.5)
        assert np.average(ol.midranks(table.sum(0)), weights=table.sum(0)) == pytest.approx(
            (n + 1) / 2
        )
