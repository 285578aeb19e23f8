"""NumPyro's NUTS on diffrax's Tsit5, for an SEIR model whose transmission takes a step each week.

The priors are quaranta's. Sampling starts from constant transmission, with a dense mass matrix.
"""

import json
import sys
import time

import diffrax
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
from numpyro import distributions as dist
from numpyro.diagnostics import effective_sample_size
from numpyro.infer import MCMC, NUTS, init_to_value

numpyro.enable_x64()
WARM_UP = DRAWS = 500


def solved(betas, seeds, given):
    """The susceptible share and the running total of onsets, on each knot."""
    knots, people = 7.0 * jnp.arange(len(betas)), given["people"]

    def derivatives(t, y, _):
        s, e, i, _ = y
        infections = jnp.interp(t, knots, betas) * s * i / people
        onsets = e / given["latent"]
        return jnp.stack(
            [-infections, infections - onsets, onsets - i / given["infectious"], onsets]
        )

    path = diffrax.diffeqsolve(
        diffrax.ODETerm(derivatives),
        diffrax.Tsit5(),
        0.0,
        knots[-1],
        1.0,
        jnp.stack([people - 2 * seeds, seeds, seeds, 0.0]),
        saveat=diffrax.SaveAt(ts=knots),
        stepsize_controller=diffrax.PIDController(1e-5, 1e-6, step_ts=knots),
        max_steps=256,
        throw=False,
    ).ys
    return path[:, 0] / people, path[:, 3]


def model(given):
    cases = jnp.array(given["cases"])
    variance = numpyro.sample("variance", dist.InverseGamma(1, 0.1**2))
    flat = dist.ImproperUniform(dist.constraints.real, (), (len(cases) + 1,))
    logs = numpyro.sample("logs", flat)
    numpyro.factor("first", dist.Normal(0, 1).log_prob(logs[0]))
    numpyro.factor("steps", dist.Normal(0, jnp.sqrt(variance)).log_prob(jnp.diff(logs)).sum())
    seeds = numpyro.sample("seeds", dist.LogUniform(1, 1e5))
    dispersion = numpyro.sample("dispersion", dist.LogNormal(np.log(0.1), 1.2))
    betas = given["beta"] * jnp.exp(logs)
    susceptible, onsets = solved(betas, seeds, given)
    numpyro.deterministic("rt", betas * given["infectious"] * susceptible)
    means = given["reported"] * jnp.diff(onsets).clip(1e-9)
    numpyro.sample("cases", dist.NegativeBinomial2(means, dispersion**-2), obs=cases)


if __name__ == "__main__":
    given = json.loads(sys.argv[1])
    level = np.full(len(given["cases"]) + 1, np.log(1.05 / given["infectious"] / given["beta"]))
    first = {"logs": level, "seeds": 1000.0, "variance": 0.01, "dispersion": 0.3}
    kernel = NUTS(model, dense_mass=True, init_strategy=init_to_value(values=first))
    sampler = MCMC(kernel, num_warmup=WARM_UP, num_samples=DRAWS, progress_bar=False)
    start = time.process_time()
    sampler.run(jax.random.key(0), given, extra_fields=["diverging"])
    rt = np.asarray(sampler.get_samples()["rt"])
    answer = {
        "seconds": time.process_time() - start,
        "bands": np.quantile(rt, [0.5, 0.025, 0.975], axis=0).tolist(),
        "effective": float(effective_sample_size(rt[None]).min()),
        "diverged": int(sampler.get_extra_fields()["diverging"].sum()),
    }
    print(json.dumps(answer))
