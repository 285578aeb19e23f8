"""exposure(X), by the equations of docs/methods.md. `N` is the living people of each cell."""

import numpy as np


def share(part, whole):
    return part / whole if whole > 0 else 0.0


def whereabouts(world, factors):
    """Z[a, k, j]: the share of group a of region k that spends the day in region j."""
    Z = factors.trips * factors.travel / world.population.sum(axis=1)[:, None]
    for a, k in np.ndindex(Z.shape[:2]):
        Z[a, k, k] = 1 - Z[a, k].sum()
    return Z


def through_contacts(world, factors, X, N):
    regions, groups = world.shape
    Z = whereabouts(world, factors)
    if world.mobility.get("mixing", "commuting") == "commuting":
        X, N = (np.array([Z[b].T @ one[:, b] for b in range(groups)]).T for one in (X, N))
    found = np.array([[share(X[j, b], N[j, b]) for b in range(groups)] for j in range(regions)])
    mix = np.array([[share(N[j, b], N[j].sum()) for b in range(groups)] for j in range(regions)])
    exposure = np.zeros(world.shape)
    for setting, matrix in world.matrices.items():
        f = factors.contacts[setting]
        for k, a, b in np.ndindex(regions, groups, groups):
            contacts = mix[:, b] if matrix is None else world(matrix[a][b])
            exposure[k, a] += min(f[k, a], f[k, b]) * (Z[a, k] @ (contacts * found[:, b]))
    return exposure


def activity_driven(world, factors, X, N, value_of):
    regions, groups = world.shape
    W = factors.trips * [row / (row.sum() or 1) for row in factors.travel]
    A = factors.contacts["all"] * value_of(world.mobility["activity"])
    T = A * value_of(world.mobility["travelling"])
    away = T * W.sum(axis=2).T

    def visitors(people, k):
        return sum(W[b, :, k] @ (T[:, b] * people[:, b]) for b in range(groups))

    P, Q = np.zeros(regions), np.zeros(regions)
    for k in range(regions):
        present = (1 - away[k]) @ N[k] + visitors(N, k)
        P[k] = share((1 - away[k]) @ X[k] + visitors(X, k), present)
        Q[k] = share((A[k] - away[k]) @ X[k] + visitors(X, k), present)
    exposure = np.zeros(world.shape)
    for k, a in np.ndindex(world.shape):
        at_home = (A[k, a] - away[k, a]) * P[k] + (1 - away[k, a]) * Q[k]
        exposure[k, a] = at_home + T[k, a] * (W[a, k] @ (P + Q))
    return exposure
