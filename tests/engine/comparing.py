"""Where the compiled engine and the reference engine differ on a study."""

import numpy as np

import quaranta
from quaranta.study.load import load_resolved
from tests import reference

RTOL = 2e-6


def differences(study, infected=None, by=None):
    """A line for each thing that differs; none when they agree."""
    loaded = load_resolved(study)
    result = quaranta.run(loaded, jobs=1)
    coarse = quaranta.run(loaded, by=by, reproduction=False, jobs=1) if by else None
    pairs = _thresholds(study, loaded, infected) if infected else []
    for scenario in study.get("scenarios", [None]):
        run = reference.Run(reference.World(study, scenario)).solve()
        name = scenario or "baseline"
        found = [*_events(run, result, name), *_totals(run, result.sel(scenario=name), infected)]
        found += _areas(run, coarse.sel(scenario=name), by) if by else []
        pairs += [(f"{name}: {what}", *rest) for what, *rest in found]
    return [line for pair in pairs if (line := _mismatch(*pair))]


def _mismatch(what, fast, slow, atol):
    fast, slow = np.asarray(fast, dtype=float), np.asarray(slow, dtype=float)
    if fast.shape != slow.shape:
        return f"{what}: {fast} against the reference's {slow}"
    wrong = ~np.isclose(fast, slow, rtol=RTOL, atol=atol, equal_nan=True)
    if not wrong.any():
        return None
    at = tuple(np.argwhere(wrong)[0].tolist())
    fast, slow = (fast, slow) if fast.size < 12 else (fast[at], slow[at])
    return f"{what} at {at}: {fast} against the reference's {slow}"


def _thresholds(study, loaded, infected):
    world = reference.World(study)
    steady = [name for name, spec in world.interventions.items() if not _is_dated(spec["scale"])]
    found = quaranta.check(loaded, under=steady)
    fast = [found["r0"], found["growth_rate"]]
    pairs = [("R0 and growth", fast, reference.threshold(world, infected), 1e-7)]
    if steady:
        fast = [found["control_number"], found["control_growth_rate"]]
        pairs += [("control number", fast, reference.threshold(world, infected, steady), 1e-7)]
    return pairs


def _is_dated(spec):
    return isinstance(spec, dict) and bool(
        {"by_day", "file"} & set(spec) or any(map(_is_dated, spec.values()))
    )


def _events(run, result, scenario):
    world, fast = run.world, {}
    columns = ["scenario", "intervention", "region", "day"]
    rows = zip(*(result[f"event.{column}"].values for column in columns), strict=True)
    for _, name, place, day in (row for row in rows if row[0] == scenario):
        cells = world.cells([place or "all"]) & world.cells_of(world.interventions[name])
        for k in np.flatnonzero(cells.any(axis=1)):
            fast.setdefault((str(name), world.regions[k]), []).append(day)
    slow = run.events()
    return [(f"{key}", fast.get(key, []), slow.get(key, []), 1e-5) for key in fast | slow]


def _totals(run, result, infected):
    for name, slow in reference.trajectories(run).items():
        yield name, result[name].values.reshape(slow.shape), slow, RTOL * np.abs(slow).max() / 10
    for name, slow in reference.outcomes(run).items():
        yield _outcome(run, name, result["summary"], slow)
    for day in range(1, run.world.last_day, 13) if infected else []:
        by_region, total = reference.along_run(run, infected, day)
        if np.isfinite(total):
            yield f"R({day})", result["reproduction.number"].sel(day=day), total, 1e-6
        if "region" in result.dims:
            fast = result["reproduction.by_region"].sel(day=day)
            yield f"R({day}) by region", fast, by_region, 1e-6


def _areas(run, result, level):
    world, trajectories = run.world, reference.trajectories(run)
    for label, cells in world.areas(level).items():
        here = result.sel(region=label)
        for name, slow in trajectories.items():
            weights = cells * world.population if name in world.memories else cells
            weights = weights / weights.sum(axis=0) if name in world.memories else weights
            slow = (slow * weights).sum(axis=1)
            fast = here[name].values.reshape(slow.shape)
            yield f"{name} of {label}", fast, slow, RTOL * np.abs(slow).max() / 10
        for name, slow in reference.outcomes(run, label).items():
            what, *rest = _outcome(run, name, here["summary.by_region"], slow)
            yield f"{what} of {label}", *rest


def _outcome(run, name, summary, slow):
    text = run.world.study["outcomes"][name]
    # A smooth peak's day is known only to about the square root of the error in its height.
    return text, summary.sel(outcome=name), slow, 2e-3 if "peak_day" in text else 1e-6
