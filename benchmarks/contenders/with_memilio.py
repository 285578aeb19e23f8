"""MEmilio's SEIR metapopulation model, with its default solver."""

import memilio.simulation as mio
import numpy as np
import workloads as w
from memilio.simulation import oseir_metapop as seir


def _model(country):
    model, seeds = seir.Model(*country.people.shape), country.seeds()
    for region, group in np.ndindex(country.people.shape):
        cell = mio.Region(region), mio.AgeGroup(group)
        susceptible = country.people[region, group] - seeds[region, group]
        model.populations[*cell, seir.InfectionState.Susceptible] = susceptible
        model.populations[*cell, seir.InfectionState.Infected] = seeds[region, group]
        model.parameters.TimeExposed[cell] = 1 / w.ONSET
        model.parameters.TimeInfected[cell] = 1 / w.RECOVERY
    model.parameters.ContactPatterns.cont_freq_mat[0].baseline = country.contacts
    model.set_commuting_strengths(country.whereabouts())
    return model


def regions(request):
    mio.set_log_level(mio.LogLevel.Error)
    country = w.country(107, 3)
    model = _model(country)
    cells = [(mio.Region(k), mio.AgeGroup(a)) for k, a in np.ndindex(country.people.shape)]

    def solve(beta):
        for cell in cells:
            model.parameters.TransmissionProbabilityOnContact[cell] = beta
        path = seir.interpolate_simulation_result(seir.simulate(0, w.DAYS, 0.1, model))
        totals = path.as_ndarray()[1:].T.reshape(w.DAYS + 1, -1, 4).sum(axis=1)
        return totals[0, 0] - totals[-1, 0], totals[w.READ_ON, 2]

    betas = w.BETAS[w.sample_of(w.BETAS, request["compared"])]
    return w.timed(lambda: [solve(beta) for beta in betas], len(betas))


if __name__ == "__main__":
    w.serve(regions)
