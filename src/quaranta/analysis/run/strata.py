"""Each stratum as a dimension of a run's result."""

from collections.abc import Hashable, Iterator

import numpy as np

from quaranta.analysis.run.dataset import RunDatasetBuilder, quantiles_over_runs
from quaranta.engine.compile.plan import Output
from quaranta.study.expressions.expression import NATIONAL, ONE
from quaranta.study.expressions.strata import Strata
from quaranta.study.resolved import ResolvedStudy

_Key = tuple[str, str, tuple[str, ...], tuple[str, ...]]


def _tables(strata: Strata, whole: bool) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each variable with the strata to keep it by: all at once, or only one at a time."""
    for name in strata.roles:
        if own := strata.strata_of.get(name):
            yield from ((name, by) for by in ([own] if whole else [(one,) for one in own]))


def _keys(strata: Strata, name: str, by: tuple[str, ...]) -> list[_Key]:
    return [("labels", name, by, tuple(one.values())) for one in strata.combinations(by)]


def strata_outputs(study: ResolvedStudy, area: str, whole: bool) -> dict[Hashable, Output]:
    """The outputs of each label: in every region and group if `whole`, and otherwise in all."""
    outputs: dict[Hashable, Output] = {}
    if (strata := study.parameters.strata) is None:
        return outputs
    shape = (area, np.arange(study.cells.shape[0])) if whole else (NATIONAL, None)
    for name, by in _tables(strata, whole):
        for key in _keys(strata, name, by):
            parts = strata.parts_of(name, {x: (y,) for x, y in zip(by, key[-1], strict=True)})
            outputs[key] = Output(tuple((part.name, ONE) for part in parts), *shape)
    return outputs


def add_strata(builder: RunDatasetBuilder, whole: bool) -> None:
    """Add `strata.X` for each variable that is split, and with replicates each label's bands."""
    if (strata := builder.study.parameters.strata) is None:
        return
    builder.coordinates |= {name: list(labels) for name, labels in strata.labels.items()}
    for name, by in _tables(strata, whole):
        each = [builder.runs.outputs.pop(key).swapaxes(3, 4) for key in _keys(strata, name, by)]
        sizes = [len(strata.labels[one]) for one in by]
        values = np.stack(each, axis=-1).reshape(*each[0].shape, *sizes)
        attributes = builder.attributes(name)
        if whole:
            axes = ["scenario", builder.replicate, "day", builder.region, builder.group, *by]
            builder.add(f"strata.{name}", axes, values, **attributes)
        for axis, stratum in enumerate(by if builder.replicate else (), start=5):
            totals = values.sum(axis=tuple(x for x in range(3, values.ndim) if x != axis))
            axes = ["scenario", "quantile", "day", stratum]
            bands = quantiles_over_runs(totals)
            builder.add(f"quantile.{stratum}.{name}", axes, bands, **attributes)
