"""epydemix. It has no travel, so regions and groups together are its groups."""

import numpy as np
import workloads as w
from epydemix import EpiModel
from epydemix.population import Population


def stochastic(request):
    country = w.country(request["regions"], request["groups"])
    shares, people, seeds = country.whereabouts(), country.people, country.seeds().ravel()
    # The commuting rule as one matrix, whose columns act on the share infectious in each cell.
    met = np.einsum("kl,jl,lb,jb->kjb", shares, shares, 1 / (shares.T @ people), people)
    population = Population()
    population.add_population(people.ravel(), [str(cell) for cell in range(people.size)])
    matrix = np.einsum("ab,kjb->kajb", country.contacts, met).reshape(people.size, -1)
    population.add_contact_matrix(matrix, "all")
    model = EpiModel(compartments=list("SEIR"))
    model.set_population(population)
    model.add_transition("S", "E", "mediated", (w.STOCHASTIC_BETA, "I"))
    model.add_transition("E", "I", "spontaneous", w.ONSET)
    model.add_transition("I", "R", "spontaneous", w.RECOVERY)
    start = {"S": people.ravel() - seeds, "E": 0 * seeds, "I": seeds, "R": 0 * seeds}

    def work():
        runs = model.run_simulations("2021-01-01", "2021-12-31", start, request["runs"], rng=0)
        return runs.get_stacked_transitions()["S_to_E_total"].sum(axis=1)

    return w.timed(work, request["runs"], repeats=2)


if __name__ == "__main__":
    w.serve(stochastic)
