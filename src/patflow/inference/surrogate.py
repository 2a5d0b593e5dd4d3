"""The fast model as a pump, corrected by the trials that have been solved.

What the CFD adds to its work and its losses is a Gaussian process. It may scale each of the
model's terms, and add a part that varies slowly with the flow and the unknowns. Draft trials
share all of that with the final ones, and have a bias of their own.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from patflow.constants import WATER_WEIGHT, Array
from patflow.inference.unknowns import FRICTION, Unknowns, Values
from patflow.performance.meanline import Heads

_TERM_SDS = Heads(np.array([0.04, 0.2, 3.0, 0.5]), np.array(0.4))
"""The standard deviation of each of the model's terms, as a share of it."""
_FLOW_REACH, _UNKNOWN_REACH = 0.45, 3.0
"""How far a correction carries: in shares of the best flow, and in standard deviations."""
_SMOOTH, _BY_UNKNOWNS, _DRAFT, _DRAFT_BY_UNKNOWNS = 0.025, 0.05, 0.025, 0.008
_REMESHING, _UNCONVERGED = 0.003, 0.02
"""Standard deviations, as shares of the datasheet's head."""
_DRAFT_LOSS = {"volute": 0.023, "diffuser": 0.0}
"""The head that a draft is expected to lose beyond `low`, likewise. It is the mean of five volute
pumps of nq 15 to 60, which had 0.9 to 3.4 %. Knowing it mostly saves a second trial on `low`."""


@dataclass(frozen=True)
class Solved:
    """A trial as a pump, at those of its flows that gave a result. Heads are of all stages."""

    values: Values
    is_draft: bool
    flows: Array
    heads: Array
    powers: Array
    """The impeller's."""
    converged: Array


class _Points(NamedTuple):
    """Each has a row for each point."""

    work: Array
    losses: Array
    share: Array
    deviations: Array
    is_draft: Array


class Surrogate:
    def __init__(self, unknowns: Unknowns, solved: Sequence[Solved] = ()) -> None:
        self.unknowns, self.sheet = unknowns, unknowns.sheet
        self.in_cfd = np.array([key not in FRICTION for key in unknowns.keys], bool)
        self._known: _Points | None = None
        self.is_corrected = bool(solved)
        if not solved:
            return
        parts = (self._points(each.values, each.flows, each.is_draft) for each in solved)
        self._known = known = _Points(*map(np.concatenate, zip(*parts, strict=True)))
        flows, heads, powers, converged = (
            np.concatenate([getattr(each, name) for each in solved])
            for name in ("flows", "heads", "powers", "converged")
        )
        work = powers / (WATER_WEIGHT * flows)
        noise = np.diag((self.sheet.head * np.where(converged, _REMESHING, _UNCONVERGED)) ** 2)
        heads = (
            heads + known.is_draft * self.sheet.head * _DRAFT_LOSS[unknowns.study.machine.casing]
        )
        excess = work - known.work.sum(axis=1), work - heads - known.losses.sum(axis=1)
        self._inverses = [np.linalg.inv(each + noise) for each in self._covariances(known, known)]
        self._weights = [each @ own for each, own in zip(self._inverses, excess, strict=True)]

    def solves_alike(self, one: Values, other: Values) -> bool:
        return all(one[key] == other[key] for key in one if key not in FRICTION)

    def _points(self, values: Values, flows: Array, is_draft: bool = False) -> _Points:
        work, losses = self.unknowns.model(values).terms("pump", flows)
        deviations = np.tile(self.unknowns.deviations(values)[self.in_cfd], (len(flows), 1))
        return _Points(
            work.T, losses.T, flows / self.sheet.flow, deviations, np.full(len(flows), is_draft)
        )

    def _covariances(self, one: _Points, other: _Points) -> list[Array]:
        """Of the work, and of the losses."""
        by_flow = np.exp(-0.5 * (np.subtract.outer(one.share, other.share) / _FLOW_REACH) ** 2)
        apart = ((one.deviations[:, None] - other.deviations) ** 2).sum(axis=2)
        alike, drafts = (
            np.exp(-0.5 * apart / _UNKNOWN_REACH**2),
            np.outer(one.is_draft, other.is_draft),
        )
        smooth = (
            _SMOOTH**2
            + _BY_UNKNOWNS**2 * alike
            + drafts * (_DRAFT**2 + _DRAFT_BY_UNKNOWNS**2 * alike)
        )
        return [
            (own * sds) @ (theirs * sds).T * (1 + 0.2 * drafts)
            + self.sheet.head**2 * by_flow * smooth
            for own, theirs, sds in zip(one[:2], other[:2], _TERM_SDS, strict=True)
        ]

    def change_sd(self, values: Values, start: Values, flows: Array) -> tuple[Array, Array]:
        """Standard deviations of the change in a pump's head and power, on moving from `start`."""
        ends = (self._points(each, flows) for each in (values, start))
        points = _Points(*map(np.concatenate, zip(*ends, strict=True)))
        covariances = self._covariances(points, points)
        if self._known:
            shared = self._covariances(points, self._known)
            for own, each, inverse in zip(covariances, shared, self._inverses, strict=True):
                own -= each @ inverse @ each.T
        change = np.hstack([np.eye(len(flows)), -np.eye(len(flows))])
        work, losses = (np.maximum(np.diag(change @ each @ change.T), 0) for each in covariances)
        return np.sqrt(work + losses), WATER_WEIGHT * flows * np.sqrt(work)

    def __call__(self, values: Values, flows: Array) -> tuple[Array, Array]:
        """Head and shaft power as a pump, at the datasheet's speed."""
        points = self._points(values, flows)
        work, losses = points.work.sum(axis=1), points.losses.sum(axis=1)
        if self._known:
            of_work, of_losses = self._covariances(points, self._known)
            work, losses = work + of_work @ self._weights[0], losses + of_losses @ self._weights[1]
        heads, model = work - losses, self.unknowns.model(values)
        return heads, model.shaft_power("pump", flows, heads, WATER_WEIGHT * flows * work)
