"""A national SEIR model with 30 weeks of drift, beside NumPyro's NUTS on diffrax. For Linux.

    python benchmarks/nuts.py

Each side has one core, and is timed by its use of it. The peer takes some minutes.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
import speed

import quaranta

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.fitting.drift import epidemics

DAYS, PEOPLE = np.arange(30 * 7 + 1), 5e6


def ours(study):
    """The second fit, since the first may compile."""
    for _ in range(2):
        start = time.process_time()
        result = quaranta.fit(study, jobs=1)
    return time.process_time() - start, result["rt"].values[:, DAYS[::7]]


def main():
    rng, core = np.random.default_rng(0), speed.CORES[:1]
    table, _ = epidemics.epidemic(epidemics.wave(rng, DAYS)[:, None], rng, people=PEOPLE)
    study = epidemics.study(table, people=PEOPLE, ahead=0)
    request = {
        "cases": table["cases"].tolist(),
        "people": PEOPLE,
        "beta": study["parameters"]["beta"],
        "latent": epidemics.LATENT,
        "infectious": epidemics.INFECTIOUS,
        "reported": epidemics.REPORTED,
    }
    peer = speed.ask("numpyro", request, core)
    os.sched_setaffinity(0, core)
    seconds, bands = ours(study)
    theirs = np.array(peer["bands"])
    width = theirs[2] - theirs[1]
    widths, gaps = (bands[2] - bands[1]) / width, abs(bands[1:] - theirs[1:]) / width
    print(f"NumPyro {speed.version_of('numpyro')}: {peer['seconds']:.0f} s")
    print(f"  {peer['effective']:.0f} effective draws at least, and {peer['diverged']} diverged")
    print(f"quaranta: {seconds:.2f} s, {peer['seconds'] / seconds:.0f} times quicker")
    print(f"Our bands of R(t) are {widths.mean():.2f} times as wide", end=" ")
    print(f"({widths.min():.2f} to {widths.max():.2f}).")
    print(f"Their ends differ by {gaps.mean():.0%} of the width, and {gaps.max():.0%} at most.")


if __name__ == "__main__":
    main()
