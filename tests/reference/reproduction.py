"""The next-generation matrix by brute force: add a few infected people, and see what moves."""

import numpy as np

from tests.reference.interventions import Factors
from tests.reference.run import Run
from tests.reference.state_at_time import StateAtTime

FEW = 1e-4


def matrices(now, infected):
    """F, the new infections, and V, the other moves, for one more person in each infected cell."""
    run, shape = now.run, (len(infected), *now.world.shape)
    rows = [run.rows[name][0] for name in infected]

    def moves(people):
        state = now.state.copy()
        state[rows] = people
        moment = StateAtTime(run, now.t, state, now.factors)
        moment.living = now.living
        new, other = np.zeros(shape), np.zeros(shape)
        for name, moved in moment.flows().items():
            flow = now.world.flows[name]
            source, target = flow.get("from"), flow.get("to")
            if source in infected:
                moved = moment.own(source) * now(flow["rate"])
                other[infected.index(source)] += moved
            if target in infected and source in infected:
                other[infected.index(target)] -= moved
            elif target in infected:
                new[infected.index(target)] += moved
        return np.array([new.ravel(), other.ravel()])

    nobody = moves(np.zeros(shape))
    columns = [(moves(FEW * one.reshape(shape)) - nobody) / FEW for one in np.eye(np.prod(shape))]
    return np.moveaxis(columns, 0, -1)


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max()


def threshold(world, infected, under=()):
    """(reproduction number, growth rate) among the susceptible, with `under` fully in force."""
    run = Run(world)
    levels = {name: np.full(len(world.regions), name in under) for name in world.interventions}
    state = run.first_state()
    state[1:] = 0
    state[[run.rows[name][0] for name in infected]] = 1e-9  # a rate may be guarded at exactly none
    F, V = matrices(StateAtTime(run, 0, state, Factors(world, run.effects, levels, 0)), infected)
    if world.daily:
        growth = np.log(radius(np.eye(len(F)) + F - V))
    else:
        growth = np.linalg.eigvals(F - V).real.max()
    return radius(F @ np.linalg.inv(V)), growth


def along_run(run, infected, day):
    """R(t) of one strain: each region's own, and their mean, or NaN if nobody is infectious.

    A region's matrix counts the people whom its cases infect, wherever they live.
    """
    now = run.days[day]
    F, V = matrices(now, infected)
    shape = (len(infected), *now.world.shape)  # the regions, then the groups
    generation = (F @ np.linalg.inv(V)).reshape(*shape, *shape).sum(axis=1)
    size = shape[0] * shape[2]
    own = np.array([radius(generation[:, :, :, k].reshape(size, size)) for k in range(shape[1])])
    people = np.array([now.own(name) for name in infected])
    caused = (F.sum(axis=0).reshape(shape) * people).sum(axis=(0, 2))
    with np.errstate(all="ignore"):
        return own, caused.sum() / (caused / own).sum()
