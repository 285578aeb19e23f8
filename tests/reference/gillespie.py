"""The exact stochastic process, one event at a time, by Gillespie's method with thinning."""

from dataclasses import dataclass

import numba
import numpy as np


@dataclass
class Process:
    """People in numbered states, who move along `flows`: (from, to, base, contact).

    A person's hazard is `base + damping × contact @ people`; from −1, that is arrivals a day. The
    damping is a wave, over 1 + a memory, times what is kept under a triggered lockdown.
    """

    people: list
    flows: list
    watched: np.ndarray  # weights of the sum whose peak is kept, and which the rest respond to
    wave: float = 0.0
    period: float = 1.0
    fear: float = 0.0  # the memory follows this times the watched sum
    delay: float = 1.0
    level: float = np.inf  # above which the lockdown starts
    kept: float = 1.0
    ramp: float = 1e-9

    def run(self, days, replicates):
        """People by (replicate, day, state), each replicate's peak, and its lockdown's day."""
        source, target, base, contact = zip(*self.flows, strict=True)
        contact = [np.broadcast_to(row, len(self.people)) for row in contact]
        arrays = [np.array(x, dtype=float) for x in (self.people, base, contact, self.watched)]
        damping = self.wave, self.period, self.fear, self.delay, self.level, self.kept, self.ramp
        ends = np.array(source), np.array(target)
        return _runs(*ends, *arrays, *map(float, damping), days, replicates)


@numba.njit(cache=True)
def _runs(
    source, target, people, base, contact, watched,
    wave, period, fear, delay, level, kept, ramp, days, replicates,
):  # fmt: skip
    np.random.seed(1)
    out, peaks = np.zeros((replicates, days + 1, len(people))), np.zeros(replicates)
    locked, most, met = np.full(replicates, np.inf), np.zeros(len(base)), np.zeros(len(base))
    for run in range(replicates):
        y, t, day, memory = people.copy(), 0.0, 0, 0.0
        while True:
            seen = total = 0.0
            for i in range(len(y)):
                seen += watched[i] * y[i]
            peaks[run] = max(peaks[run], seen)
            if seen > level:
                locked[run] = min(locked[run], t)
            for k in range(len(base)):
                met[k] = 0.0
                for i in range(len(y)):
                    met[k] += contact[k, i] * y[i]
                most[k] = (y[source[k]] if source[k] >= 0 else 1) * (base[k] + (1 + wave) * met[k])
                total += most[k]
            wait = np.random.exponential(1 / total) if total > 0 else np.inf
            t += wait
            while day <= min(t, days):
                out[run, day] = y
                day += 1
            if t > days:
                break
            if fear:
                memory += (fear * seen - memory) * (1 - np.exp(-wait / delay))
            k, point = 0, np.random.random() * total
            while point >= most[k] and k < len(base) - 1:
                k, point = k + 1, point - most[k]
            damping = (1 + wave * np.sin(2 * np.pi * t / period) if wave else 1) / (1 + memory)
            damping *= 1 + (kept - 1) * min(max((t - locked[run]) / ramp, 0), 1)
            if point < (y[source[k]] if source[k] >= 0 else 1) * (base[k] + damping * met[k]):
                if source[k] >= 0:
                    y[source[k]] -= 1
                y[target[k]] += 1
    return out, peaks, locked
