"""The time that Parino et al.'s fit takes, as it is and with a parameter for each of 20 regions.

The baseline is the paper's own search: dual annealing, one run at a time, on the same engine.
Needs the Italian data: set QUARANTA_DATA, or run `quaranta data get` first.
"""

import time
import warnings

import numpy as np

import quaranta


def with_regional_seeds(study):
    """The seeding of each region is multiplied by a factor of its own."""
    document = study.to_dict()
    document["parameters"]["seeding"] = {"per": "region", "value": 1}
    document["initial"] = {"people": {"E": "seeding * k1 * cases", "I": "seeding * k2 * cases"}}
    document["fit"]["estimate"]["seeding"] = {"bounds": [0.1, 10], "per": "region"}
    return quaranta.load(document)


def main():
    warnings.simplefilter("ignore", quaranta.QuarantaWarning)
    study = quaranta.load("italy-provinces-2020")
    far = {"lambda": 0.09, "alpha_low": 0.9, "beta_low": 0.9, "k1": 0.09, "k2": 0.09}
    quaranta.fit(study, search="local", uncertainty="none")  # compiles
    print("| Fit | Parameters | Seconds | CPU seconds | λ | α_low | RMS residual |")
    print("|---|" + "--:|" * 6)
    for name, subject, options in (
        ("Default: search, bootstrap and scenarios", study, {}),
        ("Without intervals", study, {"uncertainty": "none"}),
        (
            "Dual annealing, without intervals",
            study,
            {"uncertainty": "none", "search": "annealing"},
        ),
        ("Default, with a factor for each region", with_regional_seeds(study), {}),
    ):
        wall, cpu = time.perf_counter(), time.process_time()
        result = quaranta.fit(subject, parameters=far, **options)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        lambda_, alpha = result["estimate"].sel(parameter=["lambda", "alpha_low"]).values
        error = np.sqrt(((result["observed.deaths"] - result["fitted.deaths"]) ** 2).mean().item())
        print(
            f"| {name} | {result.sizes['parameter']} | {wall:.1f} | {cpu:.1f} | {lambda_:.4f} | "
            f"{alpha:.3f} | {error:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
