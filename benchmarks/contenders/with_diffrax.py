"""diffrax: Tsit5 with error control, compiled and mapped over the whole batch."""

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import workloads as w

jax.config.update("jax_enable_x64", True)


def _slopes(t, y, alpha):
    s, i, o, _ = y
    beta = jnp.where((t >= w.LOCKDOWN[0]) & (t < w.LOCKDOWN[1]), alpha, 1) * w.BETA
    new, found = beta * s * i / w.PEOPLE, w.RHO * w.GAMMA * i
    return -new, new - w.GAMMA * i, found - w.DISCHARGE * o, w.GAMMA * i - found + w.DISCHARGE * o


def _solve(alpha, tolerance):
    jumps = jnp.array(w.LOCKDOWN, dtype=float)
    path = diffrax.diffeqsolve(
        diffrax.ODETerm(_slopes),
        diffrax.Tsit5(),
        float(w.SEED_DAY),
        float(w.DAYS),
        0.1,
        (w.PEOPLE - 1, 1.0, 0.0, 0.0),
        alpha,
        saveat=diffrax.SaveAt(ts=jnp.array([w.READ_ON, w.DAYS], dtype=float)),
        stepsize_controller=diffrax.PIDController(tolerance, tolerance, jump_ts=jumps),
    ).ys
    return jnp.stack([w.PEOPLE - 1 - path[0][1], path[2][0]])


def sior(request):
    solve = jax.jit(jax.vmap(_solve, (0, None)))
    compared = w.sample_of(w.ALPHAS, request["compared"])

    def answers_at(tolerance):
        return np.asarray(solve(w.ALPHAS, tolerance))[compared]

    tolerance = w.loosest(answers_at, request)
    return w.timed(lambda: answers_at(tolerance), len(w.ALPHAS)) | {"tolerance": tolerance}


if __name__ == "__main__":
    w.serve(sior)
