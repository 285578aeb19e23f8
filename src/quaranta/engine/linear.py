"""A model linearised in its infected people: the next-generation matrix and the growth rate.

The method is that of Diekmann, Heesterbeek and Metz (1990) and van den Driessche and Watmough
(2002). The matrix is never formed for a large model, only its action on a vector.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from quaranta.engine.exposure import Map, exposure_map
from quaranta.engine.infection import Infection, slope
from quaranta.study.evaluate import evaluate
from quaranta.study.expression import Call, Expr, Name, Text, calls_to
from quaranta.study.resolved import Flow, Study

People = dict[str, np.ndarray]
_Operator = Callable[[np.ndarray], np.ndarray]  # on (batch, kind, group, region)
_DENSE_UP_TO = 64
_TOLERANCE = 1e-9


@dataclass(frozen=True)
class Conditions:
    """A batch of moments. Arrays have the axes (batch, group, region); any may have length 1."""

    state: People  # compartments and memories
    inputs: dict[Expr, np.ndarray]
    matrices: np.ndarray
    day: np.ndarray

    @property
    def size(self) -> int:
        return max(map(len, [*self.state.values(), *self.inputs.values(), self.matrices, self.day]))

    def only(self, rows: slice) -> "Conditions":
        def pick(array: np.ndarray) -> np.ndarray:
            return array[rows] if len(array) > 1 else array

        return Conditions(
            {name: pick(values) for name, values in self.state.items()},
            {key: pick(values) for key, values in self.inputs.items()},
            pick(self.matrices),
            pick(self.day),
        )


class Moment:
    """The value of any of a model's expressions, and of its slope, under some conditions."""

    def __init__(self, study: Study, conditions: Conditions) -> None:
        self.study, self.conditions, self.model = study, conditions, study.model
        self.shape = (conditions.size, *study.cells.shape)
        alive = [name for name in self.model.compartments if name not in self.model.dead]
        self.living = self.full(sum(conditions.state[name] for name in alive))
        day = float(conditions.day.flat[0])
        self.exposure = exposure_map(
            study, conditions.inputs, conditions.matrices, self.living, day
        )

    def full(self, values: np.ndarray | float) -> np.ndarray:
        if isinstance(values, np.ndarray) and values.shape == self.shape:
            return values
        return np.broadcast_to(values, np.broadcast_shapes(np.shape(values), self.shape))

    def value(self, expr: Expr) -> np.ndarray:
        return self.full(evaluate(expr, self._look_up))

    def _look_up(self, node: Expr) -> np.ndarray:
        if isinstance(node, Call):
            return self._across_cells(node)(self.value(node.args[0]))
        if isinstance(node, Name) and node not in self.conditions.inputs:
            return self.conditions.day if node.name == "t" else self.conditions.state[node.name]
        return self.conditions.inputs[node]

    def _across_cells(self, node: Call) -> Map:
        area = node.args[-1]
        if not isinstance(area, Text):
            return self.exposure
        unit_of = self.study.cells.unit_of(area.text)

        def area_sum(values: np.ndarray) -> np.ndarray:
            sums = np.zeros((unit_of.max() + 1, len(values)))
            np.add.at(sums, unit_of, values.sum(axis=1).T)
            return self.full(sums[unit_of].T[:, None])

        return area_sum

    def response(
        self, expr: Expr, scale: np.ndarray | float = 1.0
    ) -> Callable[[People], np.ndarray]:
        """The change in `scale` × `expr` for a small change in some compartments."""
        parts = []
        for coefficient, driver in slope(expr, self.model):
            weight = np.where(np.equal(scale, 0), 0, scale * self.value(coefficient))
            parts.append((weight, self._driven(driver)))
        return lambda change: self.full(sum(weight * part(change) for weight, part in parts))

    def _driven(self, driver: Expr) -> Callable[[People], np.ndarray | float]:
        if isinstance(driver, Name):
            return lambda change: change.get(driver.name, 0.0)
        assert isinstance(driver, Call)
        inner, across = self.response(driver.args[0]), self._across_cells(driver)
        return lambda change: across(inner(change))


class _Linearised(Moment):
    def __init__(self, study: Study, infection: Infection, conditions: Conditions) -> None:
        super().__init__(study, conditions)
        self.infected = infection.infected
        self.entries = list(
            dict.fromkeys(self.infected.index(str(f.target)) for f in infection.flows)
        )
        self.infections = [
            (self.infected.index(str(f.target)), self._flux(f)) for f in infection.flows
        ]
        kinds = len(self.infected)
        self.transfers = np.zeros((*self.shape, kinds, kinds))  # V: (…, to, from)
        for flow in study.model.flows:
            if flow not in infection.flows:
                self._add_transfer(flow)

    def _flux(self, flow: Flow) -> Callable[[People], np.ndarray]:
        return self.response(flow.rate, self.conditions.state[flow.source] if flow.source else 1.0)

    def _add_transfer(self, flow: Flow) -> None:
        index = {name: i for i, name in enumerate(self.infected)}
        if flow.source in index:
            rate = self.value(flow.rate)
            self.transfers[..., index[flow.source], index[flow.source]] += rate
            if flow.target in index:
                self.transfers[..., index[flow.target], index[flow.source]] -= rate
        elif flow.source is None and flow.target in index:
            for name, source in index.items():
                shed = self._flux(flow)({name: np.ones(self.shape)})
                self.transfers[..., index[flow.target], source] -= shed

    def new_infections(self, people: np.ndarray) -> np.ndarray:
        """F, applied to (batch, infected compartment, group, region)."""
        change = dict(zip(self.infected, people.swapaxes(0, 1), strict=True))
        new = np.zeros((max(len(people), self.shape[0]), *people.shape[1:]))
        for target, flux in self.infections:
            new[:, target] += flux(change)
        return new

    def next_generation(self) -> tuple[_Operator, int]:
        # A compartment that nobody leaves gives an infinite stay, and no reproduction number.
        sign, size = np.linalg.slogdet(np.nan_to_num(self.transfers))
        is_singular = (sign <= 0) | (size < np.log(1e-14) * len(self.infected))
        usable = np.where(is_singular[..., None, None], np.eye(len(self.infected)), self.transfers)
        stays = np.linalg.inv(usable)[..., self.entries]
        stays[is_singular] = np.nan
        stays = np.ascontiguousarray(np.moveaxis(stays, (3, 4), (1, 2)))
        return (lambda new: self.new_infections(_apply(stays, new))[:, self.entries]), len(
            self.entries
        )

    def jacobian(self) -> tuple[_Operator, int]:
        transfers = np.ascontiguousarray(np.moveaxis(self.transfers, (3, 4), (1, 2)))
        return (lambda x: self.new_infections(x) - _apply(transfers, x)), len(self.infected)


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...ijgr,...jgr->...igr", matrices, vectors)


def reproduction_numbers(
    study: Study, infection: Infection, conditions: Conditions, tolerance: float = _TOLERANCE
) -> np.ndarray:
    """One for each of the batch. NaN where there is none."""
    return _leading(study, infection, conditions, _Linearised.next_generation, tolerance)


def growth_rates(study: Study, infection: Infection, conditions: Conditions) -> np.ndarray:
    rates = _leading(study, infection, conditions, _Linearised.jacobian, _TOLERANCE)
    with np.errstate(all="ignore"):
        return np.log1p(rates) if study.model.daily else rates


def _leading(
    study: Study,
    infection: Infection,
    conditions: Conditions,
    operator_of: Callable[[_Linearised], tuple[_Operator, int]],
    tolerance: float,
) -> np.ndarray:
    """The eigenvalue with the largest real part, for each of the batch."""
    groups, regions = study.cells.shape
    area_sums = [x for flow in infection.flows for x in calls_to(flow.rate, "gather")]
    is_coupled = study.mobility is not None or (regions > 1 and bool(area_sums))
    step = (
        1
        if is_coupled
        else max(1, 2_000_000 // (regions * (groups * len(infection.infected)) ** 2))
    )
    values = []
    with np.errstate(all="ignore"):
        for first in range(0, conditions.size, step):
            linear = _Linearised(study, infection, conditions.only(slice(first, first + step)))
            operator, kinds = operator_of(linear)
            if is_coupled:
                values.append(_of_coupled(operator, (kinds, groups, regions), tolerance))
            else:
                values.append(_of_separate_regions(operator, kinds, groups, regions))
    return np.concatenate(values)


def _largest_real(matrices: np.ndarray) -> np.ndarray:
    if matrices.shape[-1] == 1:
        largest = matrices[..., 0, 0]
    else:
        largest = np.linalg.eigvals(np.nan_to_num(matrices, posinf=0, neginf=0)).real.max(axis=-1)
    return np.where(np.isfinite(matrices).all(axis=(-1, -2)), largest, np.nan)


def _of_separate_regions(operator: _Operator, kinds: int, groups: int, regions: int) -> np.ndarray:
    size = kinds * groups
    basis = np.broadcast_to(
        np.eye(size).reshape(size, 1, kinds, groups, 1), (size, 1, kinds, groups, regions)
    )
    columns = np.stack([operator(vector).reshape(-1, size, regions) for vector in basis], axis=-1)
    return _largest_real(columns.swapaxes(1, 2)).max(axis=1)


def _of_coupled(operator: _Operator, shape: tuple[int, int, int], tolerance: float) -> np.ndarray:
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    size = math.prod(shape)

    def applied(vectors: np.ndarray) -> np.ndarray:
        return operator(vectors.reshape(-1, *shape)).reshape(-1, size)

    if size <= _DENSE_UP_TO:
        return _largest_real(applied(np.eye(size))[None])
    start = applied(np.ones(size))[0]
    if not np.isfinite(start).all() or not start.any():
        return start[None].sum(axis=1) * 0
    matrix = LinearOperator((size, size), matvec=lambda vector: applied(vector)[0], dtype=float)
    try:
        return eigs(
            matrix,
            1,
            which="LR",
            v0=np.ones(size),
            tol=tolerance,
            maxiter=500,
            rng=0,
            return_eigenvectors=False,
        ).real
    except ArpackError:
        return _largest_real(applied(np.eye(size))[None]) if size <= 2000 else np.array([np.nan])
