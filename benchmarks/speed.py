"""Time quaranta beside its peers, and check that their answers agree. For Linux.

    python benchmarks/speed.py [sior] [regions] [stochastic] [outbreaks] [large] [commands]
                               [release_commands] [release_sweep]

Each peer is installed from PyPI into an environment of its own, under benchmarks/.peers.
Release 1 comes from the repository's history, and runs in this environment.
"""

import json
import os
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import numpy as np
import releases
from contenders.workloads import error

HERE = Path(__file__).parent
PACKAGES = {
    "odeint": "scipy",
    "diffrax": "diffrax",
    "memilio": "memilio-simulation",
    "epydemix": "epydemix",
    "rebop": "rebop",
    "numpyro": "numpyro",
}
ALSO_NEEDED = {"numpyro": ["diffrax"]}
CORES = sorted(os.sched_getaffinity(0))
AGREEMENT = 1e-4


def python_of(contender: str) -> str:
    if contender == "quaranta":
        return sys.executable
    folder = HERE / ".peers" / PACKAGES[contender]
    python = str(folder / "bin" / "python")
    if not (folder / "installed").exists():
        venv.create(folder, with_pip=True)
        packages = [PACKAGES[contender], *ALSO_NEEDED.get(contender, [])]
        subprocess.run([python, "-m", "pip", "install", "-q", *packages], check=True)
        (folder / "installed").touch()
    return python


def version_of(contender: str) -> str:
    code = f"import importlib.metadata as m; print(m.version('{PACKAGES[contender]}'))"
    return subprocess.check_output([python_of(contender), "-c", code], text=True).strip()


def ask(contender: str, request: dict, cores: list[int] = CORES, env: dict | None = None) -> dict:
    script = HERE / "contenders" / f"with_{contender}.py"
    command = [python_of(contender), str(script), json.dumps(request)]
    printed = subprocess.check_output(
        command, env=env, preexec_fn=lambda: os.sched_setaffinity(0, cores)
    )
    return json.loads(printed.splitlines()[-1])


def on_one_and_all(contender: str, request: dict) -> list[dict]:
    return [ask(contender, request, cores) for cores in (CORES[:1], CORES)]


def shown(seconds: float) -> str:
    scale, unit = next(
        x for x in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if seconds >= x[0] or x[0] < 1e-4
    )
    return f"{seconds / scale:.3g} {unit}"


def row(workload: str, peer: str, ours: list[dict], theirs: list[dict], agreement: str) -> None:
    (one, many), (peer_one, peer_many) = ([x["seconds"] for x in side] for side in (ours, theirs))
    peer_many = min(peer_one, peer_many)
    cells = [workload, f"{peer} {version_of(peer)}"]
    for own, other in ((one, peer_one), (many, peer_many)):
        cells += [shown(own), shown(other), f"{other / own:.3g} ×"]
    print(f"| {' | '.join([*cells, agreement])} |", flush=True)


def deterministic(label: str, request: dict, peers: list[str]) -> list[dict]:
    """Each peer runs at the loosest tolerance that is as accurate as quaranta's default."""
    exact, ours = ask("odeint", request)["answers"], on_one_and_all("quaranta", request)
    own = error(ours[0]["answers"], exact)
    assert own < AGREEMENT and ours[0]["answers"] == ours[1]["answers"]
    for peer in peers:
        theirs = on_one_and_all(peer, request | {"exact": exact, "error": own})
        other = error(theirs[0]["answers"], exact)
        assert other < AGREEMENT
        row(label, peer, ours, theirs, f"errors {own:.0e} and {other:.0e}")
    return ours


def sior() -> None:
    deterministic("SIOR, 10,000 runs", {"workload": "sior", "compared": 100}, ["odeint", "diffrax"])


def regions() -> None:
    label, request = "SEIR, 107 × 3, 64 runs", {"workload": "regions", "compared": 8}
    ours, theirs = deterministic(label, request, ["odeint"]), on_one_and_all("memilio", request)
    # Its people spend half the day at home. It interpolates linearly, so prevalence is rougher.
    answers = np.array(theirs[0]["answers"])
    half_at_home = np.array(ask("odeint", request | {"at_home": 0.5})["answers"])
    assert error(answers[:, 0], half_at_home[:, 0]) < AGREEMENT
    own, gap = error(answers, half_at_home), error(answers, ours[0]["answers"])
    assert own < 0.01
    row(label, "memilio", ours, theirs, f"{own:.0e} from its own model, {gap:.0e} from ours")


def same_mean(ours: list[dict], theirs: list[dict]) -> str:
    a, b = np.array(ours[0]["answers"]), np.array(theirs[0]["answers"])
    gap = abs(a.mean() - b.mean()) / (a.std() * np.sqrt(1 / len(a) + 1 / len(b)))
    assert gap < 4
    return f"mean infected within {gap:.1f} standard errors"


def stochastic() -> None:
    for label, regions, groups, runs in (("16 groups", 1, 16, 1000), ("107 × 2", 107, 2, 200)):
        request = {"workload": "stochastic", "regions": regions, "groups": groups}
        ours = on_one_and_all("quaranta", request | {"runs": runs})
        theirs = on_one_and_all("epydemix", request | {"runs": runs // 20})
        row(f"Stochastic SEIR, {label}", "epydemix", ours, theirs, same_mean(ours, theirs))


def outbreaks() -> None:
    for name, runs in (("763", 10_000), ("10,000", 1000)):
        request = {"workload": "outbreak", "name": name, "runs": runs}
        ours, theirs = (on_one_and_all(contender, request) for contender in ("quaranta", "rebop"))
        row(f"Exact SIR, {name} people", "rebop", ours, theirs, same_mean(ours, theirs))


def large() -> None:
    for count in (790, 7900):
        measured = ask("quaranta", {"workload": "large", "regions": count})
        cost = f"{shown(measured['seconds'])} | {measured['kilobytes'] / 1e3:.0f} MB"
        print(f"| {count:,} regions × 3 groups, 20 links each, with R0 | {cost} |", flush=True)


def commands() -> None:
    million = ["--vary", "alpha=0.2:1:1000", "--vary", "lock_day=0:40:1000"]
    with tempfile.TemporaryDirectory() as folder:
        for label, arguments in (
            ("`run italy-exit`, first compile", ["run", "italy-exit"]),
            ("`run italy-exit`, cached", ["run", "italy-exit"]),
            ("`--help`", ["--help"]),
            (
                "`sweep`, a million runs",
                ["sweep", "italy-exit", "--scenario", "lift at 70%", *million],
            ),
        ):
            env = os.environ | {"QUARANTA_CACHE": f"{folder}/cache"}
            measured = releases.command(arguments, Path(folder), env)
            cost = f"{shown(measured['seconds'])} | {measured['kilobytes'] / 1e3:.0f} MB"
            print(f"| {label} | {cost} |", flush=True)


def release_row(workload: str, ours: dict, first: dict, agreement: str = "") -> None:
    cells = [workload]
    for key in ("seconds", "cpu_seconds"):
        cells += [shown(ours[key]), shown(first[key]), f"{first[key] / ours[key]:.3g} ×"]
    print(f"| {' | '.join([*cells, agreement])} |", flush=True)


def release_commands() -> None:
    arguments = ["run", "italy-exit"]
    with releases.both() as sides:
        for label, repeats in (("the first on a machine", 1), ("cached", 3)):
            costs = releases.in_turns(sides, arguments, repeats)
            ours, first = (side.table("summary.csv")["value"] for side in sides)
            gap = error(ours, first)
            assert gap < AGREEMENT
            release_row(f"`run italy-exit`, {label}", *costs, f"outcomes within {gap:.0e}")


def release_sweep() -> None:
    request = {"workload": "sior", "compared": 100}
    exact = ask("odeint", request)["answers"]
    with releases.both() as sides:
        turns = [[ask("quaranta", request, env=side.env) for side in sides] for _ in range(5)]
    costs = [min(own, key=lambda one: one["seconds"]) for own in zip(*turns, strict=True)]
    own, other = (error(one["answers"], exact) for one in costs)
    assert max(own, other) < AGREEMENT
    release_row("SIOR, one of 10,000 runs", *costs, f"errors {own:.0e} and {other:.0e}")


def main() -> None:
    ratios, since = "quaranta | Peer | Ratio", "now | Release 1 | Ratio"
    tables = {
        f"Workload | Peer | One core: {ratios} | {len(CORES)} cores: {ratios} | Agreement": (
            sior,
            regions,
            stochastic,
            outbreaks,
        ),
        "Workload | Time | Memory": (large, commands),
        f"Workload | Time: {since} | CPU time: {since} | Agreement": (
            release_commands,
            release_sweep,
        ),
    }
    for header, parts in tables.items():
        chosen = [part for part in parts if part.__name__ in sys.argv or len(sys.argv) == 1]
        if chosen:
            print(f"\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
        for part in chosen:
            part()


if __name__ == "__main__":
    main()
