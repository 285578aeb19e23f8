"""rebop, an exact Gillespie simulator in Rust.

Its compiled core is called directly, as its wrapper builds a dataset for each run, which takes
longer than a small run does.
"""

import rebop
import workloads as w


def outbreak(request):
    people, beta, gamma, seeded, days = w.OUTBREAKS[request["name"]]
    model = rebop.Gillespie()
    model.add_reaction(beta / people, ["S", "I"], ["I", "I"])
    model.add_reaction(gamma, ["I"], ["R"])
    core = model.gillespie
    core.set_init({"S": people - seeded, "I": seeded})

    def work():
        runs = [
            core.run(days, days, {}, seed=seed, sparse=False)[1] for seed in range(request["runs"])
        ]
        return [people - seeded - run["S"][-1] for run in runs]

    return w.timed(work, request["runs"], repeats=3)


if __name__ == "__main__":
    w.serve(outbreak)
