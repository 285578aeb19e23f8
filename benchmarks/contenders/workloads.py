"""The benchmark's models, as plain numbers that every contender can read with NumPy alone."""

import json
import sys
import time
from dataclasses import dataclass

import numpy as np

DAYS = 365
READ_ON = 120  # the day whose prevalence is compared, besides the number infected

# SIOR, with a lockdown whose strength is swept.
PEOPLE, BETA, GAMMA, RHO, DISCHARGE = 60.36e6, 0.35, 0.1, 0.4, 1 / 9
SEED_DAY, LOCKDOWN = -30, (15, 130)
ALPHAS = np.linspace(0.3, 1, 10_000)

# SEIR, with 100 infectious people in the first cell.
ONSET, RECOVERY, SEEDED = 0.25, 0.2, 100
BETAS = np.linspace(0.4, 0.6, 64)
STOCHASTIC_BETA = 0.5

# SIR in one small population: people, β, γ, first cases and days.
OUTBREAKS = {"763": (763, 1.66, 0.45, 1, 20), "10,000": (10_000, 0.5, 0.2, 10, 150)}


@dataclass(frozen=True)
class Country:
    people: np.ndarray  # (region, group)
    contacts: np.ndarray
    origin: np.ndarray
    destination: np.ndarray
    flow: np.ndarray

    def whereabouts(self) -> np.ndarray:
        """The share of each region's people who spend the day in each region."""
        shares = np.zeros((len(self.people),) * 2)
        shares[self.origin, self.destination] = self.flow / self.people.sum(axis=1)[self.origin]
        return shares + np.diag(1 - shares.sum(axis=1))

    def seeds(self) -> np.ndarray:
        seeds = np.zeros(self.people.shape)
        seeds[0, 0] = SEEDED
        return seeds


def country(regions: int, groups: int, links: int | None = None) -> Country:
    """60 million people, a tenth of whom commute: to every other region, or to `links` of them."""
    random = np.random.default_rng(0)
    people = (random.uniform(0.2, 1.8, (regions, groups)) * 6e7 / (regions * groups)).round()
    links = regions - 1 if links is None else links
    origin = np.repeat(np.arange(regions), links)
    hops = [1 + random.choice(regions - 1, links, replace=False) for _ in range(regions)]
    flow = people.sum(axis=1)[origin] * 0.1 / max(links, 1) * random.uniform(0.5, 1.5, len(origin))
    contacts = random.uniform(0.5, 1.5, (groups, groups)) / groups
    return Country(people, contacts, origin, (origin + np.concatenate(hops)) % regions, flow)


def sample_of(values: np.ndarray, count: int) -> np.ndarray:
    """The positions of `count` values, evenly spread, at which answers are compared."""
    return np.linspace(0, len(values) - 1, count).round().astype(int)


def error(answers: np.ndarray, exact: np.ndarray) -> float:
    return float(np.abs(np.asarray(answers) / np.asarray(exact) - 1).max())


def loosest(answers_at, request: dict) -> float:
    """The loosest tolerance at which a solver is as accurate as the request asks."""
    for tolerance in 10 ** -np.arange(4, 12.1, 0.5):
        if error(answers_at(tolerance), request["exact"]) <= request["error"]:
            break
    return float(tolerance)


def timed(work, runs: int, repeats: int = 5) -> dict:
    """The best of several tries, after one that compiles and warms up."""
    answers = work()
    tries = [timed_once(work) for _ in range(repeats)]
    best = {key: min(one[key] for one in tries) / runs for key in ("seconds", "cpu_seconds")}
    return best | {"answers": np.asarray(answers).tolist()}


def timed_once(work) -> dict:
    start, cpu = time.perf_counter(), time.process_time()
    answers = work()
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    return {"seconds": seconds, "cpu_seconds": cpu, "answers": answers}


def serve(*workloads) -> None:
    """Run the workload that the request on the command line names, and print its result."""
    request = json.loads(sys.argv[1])
    by_name = {workload.__name__: workload for workload in workloads}
    print(json.dumps(by_name[request["workload"]](request)))
