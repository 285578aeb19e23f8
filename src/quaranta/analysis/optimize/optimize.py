"""Choosing the best policy within limits."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from quaranta.analysis.assembly import Ensemble, issue_warnings, study_attributes
from quaranta.analysis.optimize import dataset, diagnostics, samples
from quaranta.analysis.optimize.archive import Archive
from quaranta.analysis.optimize.evaluation import Evaluator, score_scenarios
from quaranta.analysis.optimize.problem import pose_problem, unused_name, with_policy
from quaranta.analysis.optimize.rebound_check import check_rebound
from quaranta.analysis.optimize.search import Search
from quaranta.analysis.optimize.space import PolicySpace
from quaranta.analysis.run.run import run_scenarios
from quaranta.engine.parallel.workers import Progress, Workers
from quaranta.results.optimize import OptimizeDescription
from quaranta.study.editing import with_replicates, with_values
from quaranta.study.load import StudyLike, load_resolved
from quaranta.study.resolved import ResolvedStudy
from quaranta.study.sections.optimize import Problem

# For each decision and each objective. With replicates or draws, every try costs many runs.
_TRIES, _TRIES_OF_ENSEMBLES, _MOST_TRIES = 4000, 400, 100_000


def optimize(
    study: StudyLike,
    *,
    decide: Mapping[str, Any] | None = None,
    minimize: str | Sequence[str] | None = None,
    maximize: str | Sequence[str] | None = None,
    subject_to: str | Sequence[str | Mapping[str, Any]] | None = None,
    probability: float | None = None,
    scenario: str | None = None,
    tries: int | None = None,
    parameters: Mapping[str, Any] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Choose the decisions that give the best outcome within the constraints.

    The arguments from `decide` to `tries` replace those keys of the study's `optimize` section.

    Args:
        study: A study, or anything that `load` takes.
        decide: The parameters to choose, each with its `[lowest, highest]`.
        minimize: An expression of outcomes and parameters to make small, or two.
        maximize: The same, to make large. Two objectives in all give a trade-off curve.
        subject_to: Comparisons that must hold, such as "peak_icu <= 5000".
        probability: The share of draws or replicates in which each constraint must hold. By default
            it applies to their mean.
        scenario: The scenario whose parameters are chosen.
        tries: About how many policies to try, at most.
        parameters: Values that replace the study's, by `name` or `name[label]`.
        replicates: How many runs to make by chance. 0 turns the study's own replicates off.
        seed: The seed of every random choice, in place of the study's.
        jobs: How many threads to use. By default, one for each core.
        progress: A function that is called with `(done, total)` as the work goes on.

    Returns:
        A run of the study's scenarios and one more, "best" or else "nearest miss", whose decisions
        are in `decision.best`.

    Examples:
        >>> import quaranta
        >>> result = quaranta.optimize(
        ...     "italy-exit",
        ...     decide={"alpha": [0.3, 1]},
        ...     maximize="alpha",
        ...     subject_to="peak_icu <= 100000",
        ...     scenario="lift at 70%",
        ...     tries=300,
        ... )
        >>> contacts_kept = result["decision.best"].item()
    """
    resolved = with_replicates(with_values(load_resolved(study), parameters), replicates, seed)
    goals = {"minimize": minimize, "maximize": maximize, "subject_to": subject_to}
    options = {"probability": probability, "scenario": scenario, "tries": tries}
    problem, section = pose_problem(resolved, {"decide": decide} | goals | options)
    workers, (searched, fresh) = Workers(jobs), samples.split(resolved)
    # If the study's own scenarios cannot be run, say so before the search.
    score_scenarios(resolved, problem, searched, workers)
    evaluator = Evaluator(resolved, problem, searched, workers)
    search, row = _search(resolved, problem, evaluator, progress)
    archive = search.archive
    profile = np.stack([archive.rows_of(policies) for policies in search.profile(row)])
    name = unused_name(resolved, "best" if archive.scores.feasible[row] else "nearest miss")
    final = with_policy(fresh, problem, section, name, archive.policies[row])
    stages = {"search": searched}
    if samples.has_fresh_runs(resolved):
        stages["fresh"] = Ensemble.of(final)
    found = dataset.Solution(
        final,
        problem,
        archive,
        row,
        profile,
        {key: score_scenarios(final, problem, runs, workers) for key, runs in stages.items()},
        {key: runs.size or 1 for key, runs in stages.items()},
        check_rebound(final, problem, name, workers),
    )
    warnings = [
        *diagnostics.answer_warnings(found),
        *diagnostics.search_warnings(found, evaluator.first_failure, search.was_cut_short),
        *diagnostics.problem_warnings(resolved, problem, searched.size, parameters or {}),
    ]
    if progress:
        progress(search.tries, search.tries)
    return _result(found, warnings, workers)


def _search(
    study: ResolvedStudy, problem: Problem, evaluator: Evaluator, progress: Progress | None
) -> tuple[Search, int]:
    """The finished search, and the winner's row in its archive."""
    each = _TRIES_OF_ENSEMBLES if evaluator.runs.size else _TRIES
    usual = each * max(2, len(problem.decisions)) * len(problem.objectives)
    tries = problem.tries or min(usual, _MOST_TRIES)

    def tell(tried: int) -> None:
        if progress:
            progress(min(tried, tries - 1), tries)

    space = PolicySpace(problem.decisions)
    signs = np.array([one.sign for one in problem.objectives])
    search = Search(Archive(evaluator, signs, tell), space, tries, study.seed)
    known = dataset.decisions_of(study, problem)
    search.survey(np.where(space.whole, known.round(), known).clip(space.low, space.high))
    diagnostics.refuse_if_nothing_ran(search.archive, problem, evaluator.first_failure)
    return search, search.minimum() if len(signs) == 1 else search.trade_off()


def _result(found: dataset.Solution, warnings: list[str], workers: Workers) -> xr.Dataset:
    """A run of the study with the winner added, and what the search found."""
    is_large = found.study.cells.count > 1 or max(found.runs.values()) > 1000
    run = run_scenarios(found.study, workers, keep="quantiles" if is_large else None)
    description = OptimizeDescription.extending(
        run.description,
        warnings=[*warnings, *run.description.warnings],
        optimize=dataset.details(found),
    )
    issue_warnings(description.warnings)
    result = run.dataset.assign_coords(dataset.coordinates(found)).assign(dataset.variables(found))
    return result.assign_attrs(study_attributes(found.study, description))
