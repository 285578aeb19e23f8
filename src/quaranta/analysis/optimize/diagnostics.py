"""The warnings of a search."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from quaranta._errors import Caveat, QuarantaError, listing, serious
from quaranta.analysis.optimize.archive import Archive
from quaranta.analysis.optimize.dataset import Solution
from quaranta.analysis.optimize.evaluation import Scores
from quaranta.analysis.optimize.samples import FEWEST_TO_SPLIT, draws_in
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.optimize import Constraint, Problem

_IF = ("With every measure lifted on that day", "With the measures going on as the study says")
_NO_VALUE = "A day that never comes has none: days_in(…) always has."


def refuse_if_nothing_ran(archive: Archive, problem: Problem, failure: str | None) -> None:
    if archive.scores.defined.any():
        return
    opening = f"None of the {len(archive):,} policies tried"
    if archive.scores.failed.all():
        raise QuarantaError(f"{opening} could be run. Change the bounds. The first:\n{failure}")
    raise QuarantaError(
        f"{opening} gives a value, in every run, for {_valueless(archive.scores, problem)}. "
        f"{_NO_VALUE} Use another outcome, widen the bounds or raise time.days."
    )


def answer_warnings(solution: Solution) -> Iterator[str]:
    if not solution.feasible:
        yield _impossible(solution)
        return
    yield from _put_off(solution)
    if fresh := solution.stages.get("fresh"):
        yield from _missed_afresh(solution, fresh.take([-1]))


def search_warnings(solution: Solution, failure: str | None, was_cut_short: bool) -> Iterator[str]:
    scores, tried = solution.archive.scores, len(solution.archive)
    if was_cut_short:
        yield Caveat(
            f"The search was still improving after its {tried:,} tries. Raise --tries.", 0.2
        )
    if failure:
        yield (
            Caveat(
                f"{scores.failed.sum():,} of the {tried:,} policies tried could not be "
                "run, and were "
                f"passed over. The first: {failure.splitlines()[0]}",
                max(scores.failed.mean(), 0.01),
            )
        )
    if count := (~scores.defined & ~scores.failed).sum():
        yield (
            Caveat(
                f"{count:,} of the {tried:,} policies tried were passed over, having no value for "
                f"{_valueless(scores, solution.problem)}. {_NO_VALUE}",
                max(count / tried, 0.01),
            )
        )
    numbers = np.hstack([scores.objectives, scores.left, scores.right])
    idle = [
        one.key
        for one, rows in zip(solution.problem.decisions, solution.profile, strict=True)
        if np.allclose(numbers[rows], numbers[solution.row], rtol=1e-9, atol=0)
    ]
    if idle:
        yield (
            Caveat(
                f"With the other decisions as chosen, {listing(idle)} changes no objective and no "
                "constraint, so the value shown is arbitrary.",
                0.1,
            )
        )


def problem_warnings(
    study: ResolvedStudy, problem: Problem, runs: int | None, parameters: Mapping[str, Any]
) -> Iterator[str]:
    decided = {one.name for one in problem.decisions}
    keys = decided | {one.key for one in problem.decisions}
    if both := [key for key in parameters if key in keys]:
        yield Caveat(
            f"{listing(both)} is set, but is also a decision: the winner has its own value.", 0.1
        )
    if both := [key for key in study.draws if key in keys]:
        yield Caveat(
            f"{listing(both)} is a decision: the winner replaces its draws, in the past too.", 0.5
        )
    if 0 < draws_in(study) < FEWEST_TO_SPLIT:
        yield (
            Caveat(
                f"With fewer than {FEWEST_TO_SPLIT} draws none is kept back, so the winner has not "
                "been checked on draws that the search did not see.",
                0.1,
            )
        )
    for one in problem.constraints:
        if one.probability and not runs:
            yield (
                Caveat(
                    f'"{one.text}" has a probability, '
                    "but the study has neither replicates nor draws. "
                    "It was required of the one run.",
                    0.5,
                )
            )
        elif one.probability and runs and 0 < (1 - one.probability) * runs < 1 - 1e-9:
            yield (
                Caveat(
                    f"{runs:,} runs are too few to show a probability of {one.probability:g} for "
                    f'"{one.text}". Use more replicates or draws.',
                    0.3,
                )
            )


def _impossible(solution: Solution) -> str:
    scores, constraints = solution.archive.scores, solution.problem.constraints
    nearest, ever = scores.take([solution.row]), scores.met[scores.defined].any(axis=0)
    missed = [_miss(one, nearest, i) for i, one in enumerate(constraints) if not nearest.met[0, i]]
    what = "all the constraints together, though each can be met alone"
    if not ever.all():
        what = listing(one.text for one, met in zip(constraints, ever, strict=True) if not met)
    return serious(
        f"The constraints look impossible within these bounds: none of the {len(scores.met):,} "
        f"policies tried meets {what}. In the nearest miss, {'; and '.join(missed)}. "
        "Widen the bounds, add a decision or relax the limit."
    )


def _miss(constraint: Constraint, scores: Scores, index: int) -> str:
    left, right = scores.left[0, index], scores.right[0, index]
    if constraint.probability and (scores.share[0, index] > 0 or not np.isfinite(left - right)):
        share, asked = 100 * scores.share[0, index], 100 * constraint.probability
        return f'"{constraint.text}" holds in {share:.3g}% of runs, where {asked:g}% was asked'
    if not np.isfinite(left - right):
        return f'"{constraint.text}" has no value in some runs'
    digits = next((n for n in range(4, 12) if _figure(left, n) != _figure(right, n)), 4)
    return f"{constraint.left_text} is {_figure(left, digits)} against {_figure(right, digits)}"


def _missed_afresh(solution: Solution, fresh: Scores) -> Iterator[str]:
    from scipy.stats import binomtest

    runs = solution.runs["fresh"]
    opening = f"On {runs:,} fresh runs, which the search did not see, the winner"
    for index, one in enumerate(solution.problem.constraints):
        if fresh.met[0, index]:
            continue
        said, mend = f"{opening} misses: {_miss(one, fresh, index)}.", "a tighter limit"
        if one.probability:
            low, high = binomtest(round(fresh.share[0, index] * runs), runs).proportion_ci()
            said += f" Its true probability is likely to be from {low:.1%} to {high:.1%}."
            mend = "a higher probability" if one.probability < 1 else mend
        yield serious(
            f"{said} A search goes to the very edge of a limit: ask for {mend}, or use more runs."
        )
    if not np.isfinite(fresh.objectives).all():
        yield serious(f"{opening} has no value for its objective in some. {_NO_VALUE}")


def _put_off(solution: Solution) -> Iterator[str]:
    after = solution.rebound
    if after is None or not (after.is_put_off or after.broken):
        return
    case = after.broken[0][0] if after.broken else int(after.put_off.argmax())
    said = (
        f"The winner pushes the epidemic past the last day. {_IF[case]}, "
        f"{_figure(after.to_come[case], 3)} more infections follow, against "
        f"{_figure(after.before, 3)} until then"
    )
    if 0 < after.put_off[case] < 1:
        said += f" (on average; the wave comes in {after.put_off[case]:.0%} of runs)"
    for one, left in [(one, left) for own, one, left in after.broken if own == case]:
        said += f', and "{one.text}" is broken, at {_figure(left, 3)}'
    yield serious(
        f"{said}. Raise time.days, or add a constraint on how things stand on the last day."
    )


def _valueless(scores: Scores, problem: Problem) -> str:
    """The objectives and constraints that lack a value under some policy, as a list in words."""
    ran = scores.take(np.flatnonzero(~scores.failed))
    with np.errstate(invalid="ignore"):
        lacking = ~np.isfinite(np.hstack([ran.objectives, ran.left - ran.right])).all(axis=0)
    texts = [one.text for one in problem.objectives] + [one.text for one in problem.constraints]
    return listing(text for text, lacks in zip(texts, lacking, strict=True) if lacks)


def _figure(value: float, digits: int) -> str:
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.12g}"
