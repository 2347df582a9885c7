"""Fits to paired responses, against the rows of data/ledger/r_reference.csv."""

import numpy as np
import pandas as pd

import ordinal_lib as ol


def stacked(data, first, second):
    """One row for each response, with ``second`` equal to 1 for the second of a pair."""
    data = data.reset_index(names="id")
    halves = [data.assign(y=data[name], second=k) for k, name in enumerate([first, second])]
    return pd.concat(halves, ignore_index=True)


def insomnia():
    patients = ol.load("insomnia")
    return patients.assign(active=(patients["treatment"] == "Active").astype(int))


def test_robust_errors_for_insomnia(agrees_with_r):
    visits = stacked(insomnia(), "initial", "follow_up")
    fit = ol.cumulative("y ~ second * active", visits, groups="id", information="expected")
    agrees_with_r("insomnia_001", [*fit.thresholds, *-fit.coef, *fit.bse], tol=1e-4)


def test_robust_errors_for_recycling(agrees_with_r):
    answers = stacked(ol.load("recycle_drive"), "drive_less", "recycle")
    fit = ol.cumulative("y ~ second", answers, groups="id", information="expected")
    agrees_with_r("recycle_drive_021", [*fit.thresholds, *-fit.coef, *fit.bse], tol=1e-4)


def test_random_intercept_for_insomnia(agrees_with_r):
    visits = stacked(insomnia(), "initial", "follow_up")
    fit = ol.random_intercept("y ~ second * active", visits, groups="id")
    agrees_with_r("insomnia_013", [*fit.params, *fit.bse, fit.group_sd, fit.llf], tol=1e-4)


def test_transitional_model_for_insomnia(agrees_with_r):
    patients = insomnia()
    patients["minutes"] = np.array([10, 25, 45, 75])[patients["initial"].cat.codes]
    fit = ol.cumulative("follow_up ~ active + minutes", patients, information="expected")
    deviance = fit.goodness_of_fit("lr")
    values = [*fit.thresholds, *-fit.coef, *fit.bse, deviance.statistic, deviance.df]
    agrees_with_r("insomnia_027", values, tol=1e-4)
