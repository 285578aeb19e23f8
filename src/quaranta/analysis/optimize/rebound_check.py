"""What happens after the last day: has the winner ended the epidemic, or only put it off?"""

from dataclasses import dataclass, replace

import numpy as np

from quaranta.analysis.assembly import Ensemble
from quaranta.analysis.optimize.evaluation import Scores, score, scored_outcomes
from quaranta.engine.compile.plan import Output, make_plan
from quaranta.engine.parallel.workers import Workers
from quaranta.engine.r0.infection import Infection, find_infection
from quaranta.engine.simulate import Runs, simulate
from quaranta.study.expressions.expression import NATIONAL, ONE, Dated, Number, calls_to
from quaranta.study.resolved import Intervention, ResolvedStudy
from quaranta.study.scope import INTERVENTION_FUNCTIONS
from quaranta.study.sections.optimize import Constraint, Problem

CASES = ("lifted", "continued")
LEAST_DAYS = 730
MOST_RUNS = 200
# A run counts as put off if what is to come is this share of what came before, and ten people.
LARGE_SHARE = 0.2
SHARE_OF_RUNS = 0.1


@dataclass(frozen=True)
class Rebound:
    """The winner run on in each of `CASES`. Figures are means over the runs."""

    infected: np.ndarray  # (case, day), from day 0
    before: float  # infections up to the last day
    to_come: np.ndarray  # (case)
    put_off: np.ndarray  # (case): the share of runs
    over: float  # the share of runs in which nobody is infected on the last day
    restart: float  # infections that the trace left in those runs would grow into
    broken: list[tuple[int, Constraint, float]]  # a case, a limit that it breaks, the left side

    @property
    def is_put_off(self) -> bool:
        return bool(self.put_off.max() >= SHARE_OF_RUNS)


def check_rebound(
    study: ResolvedStudy, problem: Problem, winner: str, workers: Workers
) -> Rebound | None:
    """Run the winner past the last day. None if there is no infection, or if those runs fail."""
    infection = find_infection(study.model)
    if infection is None:
        return None
    last, scenario = study.days, study.scenarios[winner]
    long = replace(
        study,
        days=last + max(LEAST_DAYS, last),
        scenarios={winner: scenario},
        outcomes=scored_outcomes(problem),
    )
    lifted = replace(long, interventions=tuple(_until(last, one) for one in study.interventions))
    cases = [_run(each, infection, workers) for each in (lifted, long)]
    good = ~np.any([runs.failed[0] for runs in cases], axis=0)
    if not good.any():
        return None
    infected, ever = (np.stack([_series(x, key)[good] for x in cases]) for key in ("now", "ever"))
    before, to_come = ever[0, :, last], ever[:, :, -1] - ever[:, :, last]
    has_imports = _series(_run(replace(lifted, seedings=()), infection, workers, 1), "now").any()
    # A study of shares, with a population of 1, has no single people.
    person = 1.0 if infected.max() >= 1 else 1e-7 * infected.max()
    over = (infected[0, :, last] < person) & ~has_imports
    restart = float(np.where(over, to_come[0], 0).mean())
    to_come[:, over], infected[:, over, last + 1 :] = 0, 0
    excess = to_come
    if has_imports or any(flow.target == study.model.compartments[0] for flow in study.model.flows):
        # Such an infection never ends. Only what would not have come anyway was put off.
        free = replace(scenario, without=frozenset(one.name for one in study.interventions))
        anyway = _series(_run(replace(long, scenarios={"": free}), infection, workers), "ever")
        excess = to_come - (anyway[good, -1] - anyway[good, last])
    put_off = excess > np.maximum(LARGE_SHARE * before, 10 * person)
    return Rebound(
        infected.mean(axis=1),
        float(before.mean()),
        to_come.mean(axis=1),
        put_off.mean(axis=1),
        float(over.mean()),
        restart,
        _broken_limits(study, problem, winner, cases, good, over, workers),
    )


def _run(
    study: ResolvedStudy, infection: Infection, workers: Workers, most: int = MOST_RUNS
) -> Runs:
    outputs = {
        "now": Output(tuple((name, ONE) for name in infection.infected)),
        "ever": Output(tuple((flow.name, ONE) for flow in infection.flows), running=True),
    }
    runs = Ensemble.of(study)
    columns = {key: values[:most] for key, values in runs.columns.items()}
    streams = None if runs.streams is None else runs.streams[:most]
    plan = make_plan(study, outputs, random=streams is not None)
    return simulate(plan, columns, streams=streams, workers=workers, strict=False)


def _series(runs: Runs, key: str) -> np.ndarray:
    return runs.outputs[key][0, :, :, 0, 0]


def _until(last: int, intervention: Intervention) -> Intervention:
    """The intervention without any effect from that day on, whatever its triggers say."""
    days = Number(last - 1.0), Number(float(last))
    effects = [replace(x, value=Dated(days, (x.value, ONE))) for x in intervention.effects]
    return replace(intervention, effects=tuple(effects))


def _broken_limits(
    study: ResolvedStudy,
    problem: Problem,
    winner: str,
    cases: list[Runs],
    good: np.ndarray,
    over: np.ndarray,
    workers: Workers,
) -> list[tuple[int, Constraint, float]]:
    """The limits on a peak that hold up to the last day, and are broken after it."""
    infection = find_infection(study.model)
    assert infection is not None
    short = replace(
        study, scenarios={winner: study.scenarios[winner]}, outcomes=scored_outcomes(problem)
    )
    until_then = _run(short, infection, workers).outcomes[NATIONAL][0, good, :, 0]

    def scored(outcomes: np.ndarray) -> Scores:
        return score(problem, outcomes[None], np.zeros((1, 1), bool))

    held, found = scored(until_then), []
    for case, runs in enumerate(cases):
        later = scored(np.where(over[:, None], until_then, runs.outcomes[NATIONAL][0, good, :, 0]))
        for index, one in enumerate(problem.constraints):
            left, right = later.left[0, index], later.right[0, index]
            is_broken = not later.met[0, index] and abs(left - right) > 0.01 * abs(right)
            if _is_on_a_peak(one) and held.met[0, index] and is_broken:
                found.append((case, one, float(left)))
    return found


def _is_on_a_peak(constraint: Constraint) -> bool:
    sides = (constraint.left, constraint.right)
    return any(calls_to(side, "highest") for side in sides) and not any(
        calls_to(side, "peak_day", "first_day", *INTERVENTION_FUNCTIONS) for side in sides
    )
