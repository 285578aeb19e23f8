"""SciPy's odeint, with right-hand sides as a careful modeller writes them."""

import numpy as np
import workloads as w
from scipy.integrate import odeint


def _sior_slopes(y, t, beta):
    s, i, o, _ = y
    new = beta * s * i / w.PEOPLE
    found = w.RHO * w.GAMMA * i
    return -new, new - w.GAMMA * i, found - w.DISCHARGE * o, w.GAMMA * i - found + w.DISCHARGE * o


def _sior(alpha, tolerance):
    days = (w.SEED_DAY, *w.LOCKDOWN, w.DAYS)
    pieces = [np.array([[w.PEOPLE - 1, 1, 0, 0]])]
    for first, last, factor in zip(days, days[1:], (1, alpha, 1), strict=False):
        times, start = np.arange(first, last + 1), pieces[-1][-1]
        options = {"rtol": tolerance, "atol": tolerance, "args": (w.BETA * factor,)}
        pieces.append(odeint(_sior_slopes, start, times, **options)[1:])
    path = np.concatenate(pieces)
    return w.PEOPLE - 1 - path[-1, 0], path[w.READ_ON - w.SEED_DAY, 2]


def _seir(country, at_home):
    """`at_home` is the share of the day in which people meet only their own region."""
    shares, contacts, people = country.whereabouts(), country.contacts.T, country.people
    per_person = 1 / (shares.T @ people)

    def slopes(y, t, beta):
        s, e, i, _ = y.reshape(4, *people.shape)
        found = shares @ (shares.T @ i * per_person)
        if at_home:
            found = (1 - at_home) * found + at_home * i / people
        new, onsets, recoveries = beta * s * (found @ contacts), w.ONSET * e, w.RECOVERY * i
        return np.concatenate([-new, new - onsets, onsets - recoveries, recoveries], axis=None)

    def solve(beta, tolerance):
        seeds = country.seeds()
        start = np.concatenate([people - seeds, 0 * seeds, seeds, 0 * seeds], axis=None)
        path = odeint(slopes, start, np.arange(w.DAYS + 1), (beta,), rtol=tolerance, atol=tolerance)
        totals = path.reshape(w.DAYS + 1, 4, -1).sum(axis=2)
        return totals[0, 0] - totals[-1, 0], totals[w.READ_ON, 2]

    return solve


def _measure(solve, values, request):
    values = values[w.sample_of(values, request["compared"])]

    def answers_at(tolerance):
        return [solve(value, tolerance) for value in values]

    if "exact" not in request:
        return {"answers": answers_at(1e-13)}
    tolerance = w.loosest(answers_at, request)
    return w.timed(lambda: answers_at(tolerance), len(values)) | {"tolerance": tolerance}


def sior(request):
    return _measure(_sior, w.ALPHAS, request)


def regions(request):
    return _measure(_seir(w.country(107, 3), request.get("at_home", 0)), w.BETAS, request)


if __name__ == "__main__":
    w.serve(sior, regions)
