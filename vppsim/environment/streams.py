"""Named random streams. What one draws never depends on what another has drawn."""

import hashlib
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from vppsim.arrays import Floats, Ints
from vppsim.scenario.types import Distribution


def generator(seed: int, name: str) -> np.random.Generator:
    """A fresh generator that depends on the seed and the name alone."""
    digest = hashlib.blake2b(f"{seed}/{name}".encode(), digest_size=16).digest()
    return np.random.default_rng(int.from_bytes(digest))


class Stream:
    """An agent's own stream, made on first use because most owners never draw."""

    def __init__(self, seed: int, name: str) -> None:
        self._seed, self._name = seed, name

    @cached_property
    def rng(self) -> np.random.Generator:
        """The stream's generator."""
        return generator(self._seed, self._name)


def quantiles(distribution: Distribution, uniform: Floats, ceiling: float = np.inf) -> Floats:
    """Turn uniform draws into the distribution's, so that a changed parameter keeps the ranks."""
    mean, sd = distribution.mean, distribution.sd
    if sd == 0:
        return np.full(len(uniform), mean)
    highest = min(ceiling, np.inf if distribution.max is None else distribution.max)
    low, high = ndtr((distribution.min - mean) / sd), ndtr((highest - mean) / sd)
    return np.clip(mean + sd * ndtri(low + uniform * (high - low)), distribution.min, highest)


def pick(weights: list[float], uniform: Floats) -> Ints:
    """Turn uniform draws into indices, in proportion to the weights."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative / cumulative[-1], uniform, side="right")


def smooth_noise(seed: int, name: str, time_s: Ints, correlation_hours: float) -> Floats:
    """Standard normal AR(1) noise, drawn by the hour and interpolated.

    Each UTC day has its own stream, so the value at an instant is the same in every run that
    covers it, whatever its first day, length and step.
    """
    memory = min(int(7 * correlation_hours) + 1, 24 * 60)
    days = range((time_s[0] // 3600 - memory) // 24, time_s[-1] // 86400 + 2)
    white = np.concatenate([generator(seed, f"{name}/{day}").standard_normal(24) for day in days])
    kernel = np.exp(-np.arange(memory) / correlation_hours)
    hourly = np.convolve(white, kernel / np.linalg.norm(kernel))[: len(white)]
    return np.interp(time_s, days.start * 86400 + 3600 * np.arange(len(white)), hourly)
