"""The analysis of one simulated data set in the studies of Liu, Li, Yu and Moustaki."""

from collections.abc import Callable, Sequence

import numpy as np

from ..conditional.partial import moments
from ..conditional.partial.copula import Floats
from ..conditional.partial.measures import Surrogates
from ..conditional.partial.resampling import bootstrap_samples, refitted_ends
from ..regression.likelihood.maximum import Estimation

MEASURES = ("rho", "tau")
BATCH_SUBJECTS = 14_000  # resamples times subjects in one batch, which then fits in the cache
COARSE_CELLS = 16


def bootstrap(
    cores: Sequence[Estimation],
    resamples: int,
    draws: int,
    rng: np.random.Generator,
    settled: Callable[[Floats], bool] | None = None,
) -> Floats:
    """Rho and tau, as two columns, in each resample; `draws` is 0 for the noise-free limit.

    Resampling stops early once `settled` says that no further resample could change a decision.
    """
    surrogates = Surrogates.of(cores)
    n = len(surrogates.weights)
    values, length = np.empty((0, 2)), max(BATCH_SUBJECTS // n, 1)
    for start in range(0, resamples, length):
        size = min(length, resamples - start)
        if draws:
            samples = bootstrap_samples(cores, surrogates, size, rng)
            batch = [[s.value(m, draws, rng)[0] for m in MEASURES] for s in samples]
            values = np.vstack([values, *batch])
        else:
            values = np.vstack([values, _noise_free_batch(cores, surrogates, size, rng)])
        if settled is not None and settled(values):
            break
    return values


def _noise_free_batch(
    cores: Sequence[Estimation], surrogates: Surrogates, size: int, rng: np.random.Generator
) -> Floats:
    n = len(surrogates.weights)
    chosen = rng.integers(n, size=(size, n)) + n * np.arange(size)[:, None]
    counts = np.bincount(chosen.ravel(), minlength=size * n).reshape(size, n).astype(float)
    ends, usable = zip(*(refitted_ends(core.refit(weights=counts)) for core in cores), strict=True)
    with np.errstate(all="ignore"):  # a refit that failed is left out below
        x, y = (
            moments.Moments(e, law, counts) for e, law in zip(ends, surrogates.laws, strict=True)
        )
        values = np.column_stack([moments.rho(x, y, counts), coarse_tau(ends[0], ends[1], counts)])
    return values[np.all(usable, axis=0)]


def coarse_tau(x: Floats, y: Floats, counts: Floats) -> Floats:
    """Noise-free tau for a batch of intervals (2, B, n), quickly and to about three decimals.

    On a grid of G equal cells the error is close to a constant over G squared, so the values on
    one grid and on another half as fine can be combined to cancel it.
    """
    edges, n = np.linspace(0, 1, COARSE_CELLS + 1)[:, None], counts[0].sum()
    cdf = np.empty((len(counts), len(edges), len(edges)))
    for part in np.array_split(np.arange(len(counts)), max(counts.size // 2000, 1)):
        below = []
        for lower, upper in (x[:, part, None], y[:, part, None]):
            share = edges - lower
            share *= 1 / (upper - lower)
            below.append(share.clip(0, 1, out=share))
        below[0] *= counts[part, None] / n
        cdf[part] = below[0] @ below[1].mT
    fine, rough = _tau_of_cdf(cdf), _tau_of_cdf(cdf[:, ::2, ::2])
    return (fine + (fine - rough) / 3) * n / (n - 1)


def _tau_of_cdf(cdf: Floats) -> Floats:
    corners = cdf[:, 1:, 1:] + cdf[:, 1:, :-1] + cdf[:, :-1, 1:] + cdf[:, :-1, :-1]
    return np.sum(corners * np.diff(np.diff(cdf, axis=1), axis=2), axis=(1, 2)) - 1
