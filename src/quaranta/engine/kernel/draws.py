"""Random numbers, and binomial and Poisson draws from them.

Each number is a hash of a key and an index (SplitMix64), so it does not depend on how many were
drawn before. Each draw is the quantile of one number, so like rates give like draws. Together these
keep the replicates of two scenarios close.
"""

import numpy as np

from quaranta.engine.kernel.jit.decorator import kernel

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST, _SECOND = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_ROOT_OF_A_HALF, _LOG_OF_TWO = int(np.sqrt(0.5).view(np.int64)), float(np.log(2))
_WIDE = 16.0  # the variance from which a quantile is worked out, and not searched for


@kernel
def subkey(key: int, index: int) -> int:
    """63 random bits, which may serve as a key in their turn. Neither argument may be negative."""
    # Unlike the operators, these functions wrap round without a warning when run as Python.
    z = np.add(np.uint64(key), np.multiply(np.uint64(index + 1), _STRIDE))
    z = np.multiply(z ^ (z >> np.uint64(30)), _FIRST)
    z = np.multiply(z ^ (z >> np.uint64(27)), _SECOND)
    return int(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1)))


@kernel
def uniform(key: int, index: int) -> float:
    """A random number that is above 0 and below 1."""
    return ((subkey(key, index) >> 11) + 0.5) * 2.0**-52


@kernel
def exponential(key: int, index: int) -> float:
    """−log of `uniform`, to twelve digits. Unlike the library's, this logarithm is vectorised."""
    bits = int(np.float64(uniform(key, index)).view(np.int64))
    power = (bits - _ROOT_OF_A_HALF) >> 52
    near_one = np.int64(bits - (power << 52)).view(np.float64)
    s = (near_one - 1) / (near_one + 1)
    r = s * s
    series = 1 / 5 + r * (1 / 7 + r * (1 / 9 + r * (1 / 11 + r * (1 / 13 + r * (1 / 15)))))
    return -power * _LOG_OF_TWO - 2 * s * (1 + r * (1 / 3 + r * series))


@kernel
def normal_quantile(u: float) -> float:
    """The standard normal quantile, to nine digits, by Acklam's rational approximation."""
    q = u - 0.5
    if abs(q) <= 0.47575:
        r = q * q
        top = (-39.69683028665376 * r + 220.9460984245205) * r - 275.9285104469687
        top = ((top * r + 138.3577518672690) * r - 30.66479806614716) * r + 2.506628277459239
        bottom = (-54.47609879822406 * r + 161.5858368580409) * r - 155.6989798598866
        return q * top / (((bottom * r + 66.80131188771972) * r - 13.28068155288572) * r + 1)
    r = np.sqrt(-2 * np.log(min(u, 1 - u)))
    top = (-0.007784894002430293 * r - 0.3223964580411365) * r - 2.400758277161838
    top = ((top * r - 2.549732539343734) * r + 4.374664141464968) * r + 2.938163982698783
    bottom = (0.007784695709041462 * r + 0.3224671290700398) * r + 2.445134137142996
    lower = top / ((bottom * r + 3.754408661907416) * r + 1)
    return lower if q < 0 else -lower


@kernel
def _quantile(mean: float, p: float, u: float) -> float:
    """The quantile of a binomial with this mean and a `p` up to a half, or of a Poisson for 0."""
    if u < 1 - mean:
        return 0.0
    q = 1 - p
    if mean * q >= _WIDE:
        # The Cornish–Fisher expansion, corrected for whole numbers.
        z, spread = normal_quantile(u), np.sqrt(mean * q)
        skew = (2 + 2 * p + (q - p) * z * z) * (1 / 6)
        tails = z * (14 * p * q - 2 - (1 + 2 * p * q) * z * z) / (72 * spread)
        return max(np.floor(mean + spread * z + skew + tails), 0.0)
    if p < 0.02:
        hazard = 1 + p * (1 / 2 + p * (1 / 3 + p * (1 / 4 + p * (1 / 5 + p * (1 / 6)))))
    else:
        hazard = -np.log(q) / p
    count, chance = 0.0, np.exp(-mean * hazard)
    while u > chance and (chance > 1e-17 or count < mean):
        u -= chance
        chance *= (mean - count * p) / ((count + 1) * q)
        count += 1
    return count


@kernel
def binomial(people: float, p: float, u: float) -> float:
    """How many of the people are chosen, each with chance `p`, for the random number `u`."""
    is_most = p > 0.5
    p = max(1 - p, 0.0) if is_most else p
    count = min(_quantile(people * p, p, 1 - u if is_most else u), people)
    return people - count if is_most else count


@kernel
def poisson(mean: float, u: float) -> float:
    return _quantile(mean, 0.0, u)
