"""Convergence diagnostics: rank-normalised split R-hat and bulk effective size.

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Buerkner (2021).
Both take draws shaped (n_chains, n_draws, ...), and give NaN for an entry that has
NaN or fewer than four draws a chain.
"""

import warnings
from collections.abc import Callable

import numpy as np
from scipy import fft
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Bunch, gen_batches

from .model import Axes

MAX_RHAT = 1.1
MIN_ESS_PER_CHAIN = 5


def rhat(draws: np.ndarray) -> np.ndarray:
    """Return R-hat, the larger of its bulk and tail forms; NaN for a constant."""
    return _per_entry(_rhat, draws)


def ess(draws: np.ndarray) -> np.ndarray:
    """Return the bulk effective sample size; that of a constant is its length."""
    return _per_entry(_ess, draws)


def diagnose(samples: Bunch, axes: Axes, restarted: np.ndarray) -> Bunch:
    """Diagnose the log posterior and each parameter that is not one per node."""
    names = ["log_posterior", *(name for name in axes if "node" not in axes[name])]
    return Bunch(
        rhat=Bunch(**{name: rhat(samples[name]) for name in names}),
        ess=Bunch(**{name: ess(samples[name]) for name in names}),
        restarted_chains=restarted,
    )


def warn_unconverged(diagnostics: Bunch, n_chains: int) -> None:
    """Warn of the worst sign that the draws do not represent the posterior."""
    worst_rhat, rhat_name = max(
        (np.fmax.reduce(np.ravel(value), initial=1), name)
        for name, value in diagnostics.rhat.items()
    )
    worst_ess, ess_name = min(
        (np.fmin.reduce(np.ravel(value), initial=np.inf), name)
        for name, value in diagnostics.ess.items()
    )
    messages = []
    if worst_rhat > MAX_RHAT:
        messages.append(
            f"The chains have not converged: R-hat of {rhat_name} is {worst_rhat:.3g}, "
            f"above {MAX_RHAT}. Raise n_warmup and n_draws (or thin). If it stays high "
            "the posterior has several modes: raise n_init, or lower n_clusters."
        )
    elif worst_ess < MIN_ESS_PER_CHAIN * n_chains:
        messages.append(
            f"The chains mix slowly: {ess_name} has only {worst_ess:.0f} effective "
            "draws. Raise n_draws or thin."
        )
    if len(diagnostics.restarted_chains):
        messages.append(
            f"Chains {diagnostics.restarted_chains.tolist()} were stuck far below the "
            "best one, so they were dropped and run again from its best draw. A still "
            "better mode may exist: raise n_init or n_warmup."
        )
    if messages:
        warnings.warn(" ".join(messages), ConvergenceWarning, stacklevel=4)


def _per_entry(
    statistic: Callable[[np.ndarray], np.ndarray], draws: np.ndarray
) -> np.ndarray:
    """Apply a statistic of (entries, half chains, draws) to each complete entry."""
    n_chains, n_draws, *shape = draws.shape
    result = np.full(int(np.prod(shape)), np.nan)
    if n_draws >= 4 and result.size:
        entries = np.moveaxis(draws.reshape(n_chains, n_draws, -1), -1, 0)
        complete = np.flatnonzero(~np.isnan(entries).any(axis=(1, 2)))
        half = n_draws // 2
        size = max(500_000 // (n_chains * n_draws), 1)
        for batch in gen_batches(len(complete), size) if len(complete) else ():
            values = entries[complete[batch]].astype(np.float64)
            halves = np.concatenate([values[..., :half], values[..., -half:]], axis=1)
            with np.errstate(invalid="ignore", divide="ignore"):
                result[complete[batch]] = statistic(halves)
    return result.reshape(shape)[()]


def _normal_scores(values: np.ndarray) -> np.ndarray:
    ranks = rankdata(values.reshape(len(values), -1), axis=1)
    return ndtri((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4)).reshape(values.shape)


def _variances(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the variance within chains, and the estimate of the whole variance."""
    length = values.shape[2]
    within = values.var(axis=2, ddof=1).mean(axis=1)
    between = values.mean(axis=2).var(axis=1, ddof=1)
    return within, within * (length - 1) / length + between


def _rhat(values: np.ndarray) -> np.ndarray:
    folded = np.abs(values - np.median(values, axis=(1, 2), keepdims=True))
    ratios = []
    for form in (values, folded):
        within, whole = _variances(_normal_scores(form))
        # Chains that never move have rounding error for a variance.
        ratios.append(np.sqrt(whole.round(12) / within.round(12)))
    return np.fmax(*ratios)


def _ess(values: np.ndarray) -> np.ndarray:
    n_entries, n_halves, length = values.shape
    total = n_halves * length
    scores = _normal_scores(values)
    within, whole = _variances(scores)
    padded = fft.next_fast_len(2 * length)
    spectrum = fft.rfft(scores - scores.mean(axis=2, keepdims=True), padded)
    power = (spectrum.real**2 + spectrum.imag**2).mean(axis=1)
    autocovariance = fft.irfft(power, padded)[:, :length] / length
    correlation = 1 - (within[:, None] - autocovariance) / whole[:, None]
    correlation[:, 0] = 1

    # Geyer's rule: sum pairs of lags while they are positive, forcing them to fall.
    n_pairs = max((length - 1) // 2, 1)
    pairs = correlation[:, : 2 * n_pairs].reshape(n_entries, n_pairs, 2).sum(axis=2)
    stop = np.minimum(np.cumprod(pairs > 0, axis=1).sum(axis=1), n_pairs - 1)
    summed = np.arange(n_pairs) < stop[:, None]
    time = 2 * np.sum(np.minimum.accumulate(pairs, axis=1) * summed, axis=1) - 1
    entries = np.arange(n_entries)
    last = correlation[entries, 2 * stop]
    time += np.where((last > 0) | (pairs[entries, stop] >= 0), last, 0)
    time = np.maximum(time, 1 / np.log10(total))
    return np.where(np.ptp(values, axis=(1, 2)) == 0, total, total / time)
