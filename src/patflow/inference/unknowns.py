"""What a fit may move in one study: each unknown's prior mean and its bounds."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from patflow.constants import Array
from patflow.domain.design import Design, ReferenceDimensions, key_of
from patflow.domain.seals import seal_of
from patflow.domain.sizing import drafted, size
from patflow.domain.sizing.diffuser import (
    WIDTH_RATIO,
    usual_outer_diameter,
    usual_return_width,
    usual_vanes,
)
from patflow.domain.sizing.formulas import usual_outlet_width
from patflow.errors import InputError
from patflow.inference.priors import prior_of, prior_root
from patflow.performance.fast_model import FastModel
from patflow.performance.losses import chosen_model
from patflow.performance.meanline import skin_friction
from patflow.study.losses import Losses
from patflow.study.machine import Datasheet, Machine
from patflow.study.study import Study

Values = Mapping[str, float]
"""By the key of a machine file or a study, in SI units."""

BLADES, ROUGHNESS = "impeller.blades", "roughness"
EYE, INLET_ANGLE = "impeller.eye_diameter", "impeller.inlet_angle"
CLEARANCE = "losses.seal_clearance"
FRICTION = ("losses.disc_friction_factor", "losses.bearing_factor")
"""These change the power alone, and so need no new solution."""
_GAPS = {"volute": (0.015, 0.18), "diffuser": (0.02, 0.12)}
"""The least and the most at the tongue, in impeller diameters."""
CASTING = 1e-4
"""The sand roughness of an ordinary iron casting, in metres."""


class Unknown(NamedTuple):
    mean: float
    """Of its prior, in the logarithm."""
    least: float
    most: float


def _times(mean: float, least: float, most: float) -> Unknown:
    return Unknown(mean, least * mean, most * mean)


def _with_catalogue_eye(machine: Machine, rules: Design) -> Design:
    """The rule's eye gives the least loss, and makers take a larger one for its NPSH."""
    assert machine.datasheet
    if machine.impeller.eye_diameter:
        return rules
    textbook = size(machine.with_dimension("datasheet.npsh", None))[0].eye_diameter
    wider = textbook * np.interp(machine.datasheet.specific_speed, [25, 45], [1.1, 1.27])
    eye = max(min(rounded(wider), 0.75 * rules.diameter), rules.eye_diameter)
    try:
        return size(machine.with_dimensions({EYE: eye}))[0]
    except InputError:  # it does not suit a dimension that was given
        return rules


def _dimensions(design: Design, sheet: Datasheet, least_eye: float) -> dict[str, Unknown]:
    d2, eye, degree = design.diameter, design.eye_diameter, math.radians(1)
    width = d2 * usual_outlet_width(sheet.specific_speed)
    least, most = _GAPS[design.casing]
    return {
        "impeller.diameter": Unknown(d2, 0.88 * d2, min(1.25 * d2, sheet.max_diameter or math.inf)),
        EYE: Unknown(eye, max(0.82 * eye, least_eye), min(1.25 * eye, 0.8 * d2)),
        "impeller.outlet_width": Unknown(design.outlet_width, 0.35 * width, 1.7 * width),
        BLADES: Unknown(max(design.blades, 5), 4, 8),
        INLET_ANGLE: Unknown(design.inlet_angle, 14 * degree, 38 * degree),
        "impeller.outlet_angle": Unknown(design.outlet_angle, 12 * degree, 45 * degree),
        f"{design.casing}.tongue_gap": Unknown(design.tongue_gap, least * d2, most * d2),
        f"{design.casing}.throat_area": _times(design.throat_area, 0.4, 1.7),
    }


class Unknowns:
    """Those of one study. Nothing that the user gave is among them."""

    def __init__(self, study: Study, measured: ReferenceDimensions | None = None) -> None:
        """`measured` is what meshing found of a CAD machine."""
        machine = study.machine
        assert machine.datasheet
        self.study, self.sheet = study, machine.datasheet
        self.each: dict[str, Unknown] = {}
        self.estimated: list[str] = []
        self._model = FastModel.of(study, measured)
        self.rules, self._sizes = self._model.design, self._model.sizes
        if not machine.cad:
            self.estimated = [d.key for d in self._sizes.dimensions if d.origin == "estimated"]
            likely = _with_catalogue_eye(machine, self.rules)
            possible = _dimensions(likely, self.sheet, drafted(machine).least_eye)
            self.each = {key: possible[key] for key in possible if key in self.estimated}
        self.shapes = bool(self.each)
        """Whether any dimension is unknown."""
        if machine.roughness is None:
            self.each[ROUGHNESS] = Unknown(CASTING, 2e-6, 6e-4)
        self.each |= self._losses()
        self.keys = list(self.each)
        self._means, least, most = np.array([*self.each.values()]).reshape(-1, 3).T
        self._sds = np.array([prior_of(key).sd for key in self.keys])
        self._whitening = np.linalg.inv(prior_root(self.keys)) * self._sds
        self.bounds = (
            np.minimum(np.log(least / self._means) / self._sds, -1e-6),
            np.maximum(np.log(most / self._means) / self._sds, 1e-6),
        )

    def _rough_discs(self) -> float:
        """Their friction over that of smooth ones, if they are machined and the casing is cast."""
        fluid, radius = self.study.fluid, self._sizes.diameter / 2
        tip_speed, nu = np.array(self.sheet.speed * radius), fluid.viscosity / fluid.density
        rough, smooth = (
            skin_friction(tip_speed, radius, sand, nu)
            for sand in (self.study.machine.roughness or CASTING, 0.0)
        )
        return math.sqrt(rough / smooth)

    def _losses(self) -> dict[str, Unknown]:
        given, sizes, model = self.study.losses, self._sizes, chosen_model(self.study)
        found = {}
        if model == "variable" and sizes.leaking_seals(given.seals) and not given.seal_clearance:
            usual = seal_of(self.study, sizes.diameter, sizes.eye_diameter).clearance
            found[CLEARANCE] = _times(usual, 0.4, 5)
        if model != "none" and not given.internal:
            if not (sizes.side_chambers or given.disc_friction_factor):
                found[FRICTION[0]] = Unknown(self._rough_discs(), 0.6, 5)
            if not given.bearing_factor:
                found[FRICTION[1]] = Unknown(1.0, 0.15, 8)
        return found

    @property
    def means(self) -> dict[str, float]:
        return {key: rounded(each.mean) for key, each in self.each.items()}

    def values(self, deviations: Array) -> dict[str, float]:
        """From each one's distance from its prior mean, in standard deviations."""
        found = self._means * np.exp(self._sds * deviations)
        return dict(zip(self.keys, found.tolist(), strict=True))

    def deviations(self, values: Values) -> Array:
        found = [values.get(key, self.each[key].mean) for key in self.keys]
        return np.log(found / self._means) / self._sds

    def prior_residuals(self, deviations: Array) -> Array:
        """Independent, and of unit variance under the prior."""
        return self._whitening @ deviations

    def expected(self, deviations: Array) -> dict[str, float]:
        """Each one's prior mean, given those that it follows: the inlet angle follows the eye."""
        return self.values(
            deviations - self.prior_residuals(deviations) / self._whitening.diagonal()
        )

    def drawn(self, random: np.random.Generator) -> dict[str, float]:
        """A machine from the prior, within the bounds."""
        deviations = np.linalg.solve(self._whitening, random.normal(size=len(self.keys)))
        values = self.values(deviations.clip(*self.bounds))
        return {k: round(v) if k == BLADES else rounded(v) for k, v in values.items()}

    def at_limits(self, values: Values) -> list[str]:
        deviations, (least, most) = self.deviations(values), self.bounds
        near = np.minimum(deviations - least, most - deviations) < 0.05
        return [key for key, flag in zip(self.keys, near, strict=True) if flag]

    def design(self, values: Values) -> Design:
        """The other estimated dimensions follow those that they were sized from."""
        rules = self.rules
        moved = {k.partition(".")[2]: v for k, v in values.items() if k in self.estimated}
        d = replace(rules, **moved)  # type: ignore[arg-type]
        if self.sheet.max_diameter and f"{d.casing}.tongue_gap" in self.estimated:
            # The casing is that of the largest impeller, whatever this one is trimmed to.
            gap = d.tongue_gap + (rules.diameter - d.diameter) / 2
            d = replace(d, tongue_gap=max(gap, _GAPS[d.casing][0] * d.diameter))
        eye, b2 = d.eye_diameter / rules.eye_diameter, d.eyes * d.outlet_width
        hub = min(rules.hub_diameter, 0.65 * d.eye_diameter)  # a shaft is sized by its torque
        d = self._following(
            d,
            hub_diameter=hub if d.has_through_shaft else eye * rules.hub_diameter,
            axial_length=eye * rules.axial_length,
            suction_bore=max(rules.suction_bore or 0, d.eye_diameter * math.sqrt(d.eyes)),
        )
        if d.casing == "diffuser":
            nq = self.sheet.specific_speed
            d = self._following(d, width=WIDTH_RATIO * b2, vanes=usual_vanes(nq, round(d.blades)))
            return self._following(
                d,
                outer_diameter=usual_outer_diameter(d, nq),
                return_width=usual_return_width(d.eye_diameter, d.hub_diameter, d.width),
            )
        side = math.sqrt(d.throat_area)
        d = self._following(
            d,
            width=max(min(0.9 * side, 4 * b2), 1.3 * b2, 0.45 * side),
            outlet_diameter=max(rules.outlet_diameter, 2.1 * math.sqrt(d.throat_area / math.pi)),
        )
        return self._following(d, diffuser_length=max(d.diffuser_length, 2 * d.outlet_diameter))

    def _following(self, design: Design, **values: Any) -> Design:
        """With those of `values` that the user did not give."""
        free = {k: v for k, v in values.items() if key_of(k, design.casing) in self.estimated}
        return replace(design, **free)

    def model(self, values: Values) -> FastModel:
        return self._model.changed(dict(values), self.design(values))

    def losses(self, values: Values) -> Losses:
        moved = {k.partition(".")[2]: v for k, v in values.items() if k.startswith("losses.")}
        return self.study.losses.model_copy(update=moved)

    def machine(self, values: Values) -> Machine:
        """With every dimension given. `values` must have a whole number of blades."""
        found = self.design(values).dimensions()
        found[BLADES] = round(found[BLADES])
        machine = self.study.machine.with_dimensions(
            {
                key: rounded(value) if isinstance(value, float) else value
                for key, value in found.items()
                if key in self.estimated
            }
        )
        if ROUGHNESS not in values:
            return machine
        source = "matched to the maker's data"
        return machine.model_copy(
            update={"roughness": values[ROUGHNESS], "roughness_source": source}
        )

    def can_be_built(self, values: Values) -> bool:
        try:
            return bool(self.study.machine.cad or size(self.machine(values)))
        except InputError:
            return False


def rounded(value: float) -> float:
    """So that the last digits of a maths library cannot change a mesh."""
    return float(f"{value:.4g}")
