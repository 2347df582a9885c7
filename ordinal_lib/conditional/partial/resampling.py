"""The bootstrap and the null simulation for partial association."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...inputs.checks import warn
from ...progress import progress_bar
from ...regression.likelihood.maximum import Estimation, Refits
from .copula import Floats, widened
from .measures import Surrogates, subject_rows

Sampler = Callable[
    [Sequence[Estimation], Surrogates, int, np.random.Generator], Iterator[Surrogates]
]

BLOCK_NUMBERS = 1_000_000  # resamples times subjects times variables in one block
LARGEST_BLOCK = 25
WORTH_SHARING = 5.0  # seconds; a shorter job would finish before other processes had started


def refitted_ends(refits: Refits) -> tuple[Floats, Floats]:
    """The intervals (2, B, n) under a batch of refits, and which of the refits can be used."""
    lower, upper = refits.model.probability_limits(refits.theta, refits.codes)
    lost = refits.lost_level
    if lost.any():
        limits = np.pad(refits.cumulative()[lost], [(0, 0), (0, 0), (1, 1)])
        limits[..., -1] = 1
        codes = np.broadcast_to(refits.codes, lower.shape)[lost, :, None]
        lower[lost] = np.take_along_axis(limits, codes, axis=2)[..., 0]
        upper[lost] = np.take_along_axis(limits, codes + 1, axis=2)[..., 0]
    # Under separation the parameters run away but the probabilities, which we need, settle.
    usable = (refits.converged | refits.separated | lost) & np.isfinite(lower + upper).all(axis=1)
    return widened(lower, upper), usable


def bootstrap_samples(
    cores: Sequence[Estimation], surrogates: Surrogates, size: int, rng: np.random.Generator
) -> Iterator[Surrogates]:
    """Draw subjects with replacement, as frequencies, and refit every model."""
    n = surrogates.weights.sum()
    counts = rng.multinomial(round(n), surrogates.weights / n, size).astype(float)
    ends, usable = zip(*(refitted_ends(core.refit(weights=counts)) for core in cores), strict=True)
    for b in np.flatnonzero(np.all(usable, axis=0)):
        kept = counts[b] > 0
        sample = np.array([variable[:, b, kept] for variable in ends])
        codes, rows = surrogates.codes[:, kept], surrogates.rows[kept]
        yield Surrogates(sample, codes, surrogates.laws, counts[b, kept], rows)


def null_samples(
    cores: Sequence[Estimation], surrogates: Surrogates, size: int, rng: np.random.Generator
) -> Iterator[Surrogates]:
    """Draw each response from its own model, independently of the others, and refit."""
    rows, subjects = subject_rows(surrogates.weights), surrogates.one_row_each()
    refits = []
    for core in cores:
        model = core.model.on(core.model.design.of_subjects(rows))
        cumulative = model.cumulative(core.theta)
        codes = [np.sum(u > cumulative, axis=1) for u in rng.random((size, len(rows), 1))]
        refits.append(replace(core, model=model, case_weights=None).refit(np.array(codes)))
    ends, usable = zip(*map(refitted_ends, refits), strict=True)
    for b in np.flatnonzero(np.all(usable, axis=0)):
        sample = np.array([variable[:, b] for variable in ends])
        yield replace(subjects, ends=sample, codes=np.array([each.codes[b] for each in refits]))


def resample(
    sampler: Sampler,
    cores: Sequence[Estimation],
    measure: str,
    draws: int | None,
    n_resamples: int,
    rng: np.random.Generator,
    workers: int | None,
) -> Floats:
    """The measure in each resample. Blocks have their own seeds, so `workers` changes nothing."""
    from joblib import Parallel, delayed

    surrogates = Surrogates.of(cores)
    numbers = len(cores) * len(subject_rows(surrogates.weights))
    length = int(np.clip(BLOCK_NUMBERS // numbers, 1, LARGEST_BLOCK))
    sizes = [min(length, n_resamples - start) for start in range(0, n_resamples, length)]
    seeds = np.random.SeedSequence(rng.integers(2**63)).spawn(len(sizes))
    first, *rest = (
        (sampler, cores, surrogates, measure, draws, size, np.random.default_rng(seed))
        for size, seed in zip(sizes, seeds, strict=True)
    )
    with progress_bar(total=n_resamples, unit="resample") as bar:
        start = time.process_time()
        values = _block(*first)
        bar.update(sizes[0])
        if workers is None:
            workers = -1 if (time.process_time() - start) * len(rest) > WORTH_SHARING else 1
        blocks = Parallel(workers, return_as="generator")(delayed(_block)(*job) for job in rest)
        for size, block in zip(sizes[1:], blocks, strict=True):
            values += block
            bar.update(size)
    _report_failures(n_resamples - len(values), n_resamples)
    return np.array(values)


def _block(
    sampler: Sampler,
    cores: Sequence[Estimation],
    surrogates: Surrogates,
    measure: str,
    draws: int | None,
    size: int,
    rng: np.random.Generator,
) -> list[Floats]:
    return [sample.value(measure, draws, rng) for sample in sampler(cores, surrogates, size, rng)]


def _report_failures(failed: int, total: int) -> None:
    message = f"In {failed} of {total} resamples a model could not be refitted"
    cure = "Merge rare levels of the covariates or responses, or use fewer terms."
    if 2 * failed >= total:
        raise ValueError(f"{message}. {cure}")
    if failed:
        warn(f"{message}, and those are left out. {cure}")
