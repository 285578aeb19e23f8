"""quaranta, through its public functions and at its default accuracy."""

import resource
import warnings

import numpy as np
import pandas as pd
import workloads as w

import quaranta

warnings.simplefilter("ignore", quaranta.QuarantaWarning)

SIOR = {
    "format": 1,
    "time": {"days": w.DAYS},
    "population": {"size": w.PEOPLE},
    "parameters": {"beta": w.BETA, "gamma": w.GAMMA, "rho": w.RHO, "h": w.DISCHARGE, "alpha": 0.5},
    "model": {
        "compartments": list("SIOR"),
        "flows": {
            "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
            "detections": {"from": "I", "to": "O", "rate": "rho * gamma"},
            "recoveries": {"from": "I", "to": "R", "rate": "(1 - rho) * gamma"},
            "discharges": {"from": "O", "to": "R", "rate": "h"},
        },
    },
    "initial": {"day": w.SEED_DAY, "people": {"I": 1}},
    "interventions": {
        "lockdown": {"scale": {"contacts": "alpha"}, "start": w.LOCKDOWN[0], "end": w.LOCKDOWN[1]}
    },
    "outcomes": {"infected": "total(infections)", "read": f"at(O, {w.READ_ON})", "peak": "max(O)"},
}


def _seir(country, method=()):
    regions, groups = np.indices(country.people.shape).reshape(2, -1)
    names = np.char.add("place ", np.arange(len(country.people)).astype(str))
    table = {"region": names[regions], "group": np.char.add("age ", groups.astype(str))}
    population = {
        "regions": pd.DataFrame(table | {"population": country.people.ravel()}),
        "contacts": {"matrix": country.contacts},
    }
    if len(country.flow):
        links = {"origin": names[country.origin], "destination": names[country.destination]}
        population["mobility"] = pd.DataFrame(links | {"flow": country.flow})
    flows = {
        "infections": {"from": "S", "to": "E", "rate": "beta * exposure(I)"},
        "onsets": {"from": "E", "to": "I", "rate": w.ONSET},
        "recoveries": {"from": "I", "to": "R", "rate": w.RECOVERY},
    }
    return quaranta.load(
        {
            "format": 1,
            "time": {"days": w.DAYS},
            "population": population,
            "parameters": {"beta": w.STOCHASTIC_BETA},
            "model": {"compartments": list("SEIR"), "flows": flows, **dict(method)},
            "initial": {"people": {"I": w.SEEDED}, "regions": ["place 0"], "groups": ["age 0"]},
            "outcomes": {"infected": "total(infections)", "read": f"at(I, {w.READ_ON})"},
        }
    )


def _sweep(study, name, values, request, repeats):
    def work():
        summary = quaranta.sweep(study, vary={name: values})["summary"]
        return summary.squeeze("scenario").transpose(name, "outcome").values[:, :2]

    measured = w.timed(work, len(values), repeats)
    compared = w.sample_of(values, request["compared"])
    return measured | {"answers": [measured["answers"][index] for index in compared]}


def sior(request):
    return _sweep(quaranta.load(SIOR), "alpha", w.ALPHAS, request, repeats=20)


def regions(request):
    return _sweep(_seir(w.country(107, 3)), "beta", w.BETAS, request, repeats=5)


def stochastic(request):
    study = _seir(w.country(request["regions"], request["groups"]), {"method": "euler", "step": 1})

    def work():
        result = quaranta.run(study, replicates=request["runs"], reproduction=False)
        return result["summary"].sel(outcome="infected").values.ravel()

    return w.timed(work, request["runs"])


def outbreak(request):
    people, beta, gamma, seeded, days = w.OUTBREAKS[request["name"]]
    flows = {
        "infections": {"from": "S", "to": "I", "rate": "beta * exposure(I)"},
        "recoveries": {"from": "I", "to": "R", "rate": "gamma"},
    }
    study = quaranta.load(
        {
            "format": 1,
            "time": {"days": days},
            "population": {"size": people},
            "parameters": {"beta": beta, "gamma": gamma},
            "model": {"compartments": list("SIR"), "flows": flows},
            "initial": {"people": {"I": seeded}},
        }
    )

    def work():
        result = quaranta.run(study, replicates=request["runs"], reproduction=False)
        return result["summary"].sel(outcome="total_infections").values.ravel()

    return w.timed(work, request["runs"], repeats=3)


def large(request):
    study = _seir(w.country(request["regions"], 3, links=20))

    def work():
        return quaranta.run(study)["summary"].values.ravel()

    return w.timed(work, 1, repeats=3) | {"kilobytes": resource.getrusage(0).ru_maxrss}


if __name__ == "__main__":
    w.serve(sior, regions, stochastic, outbreak, large)
