"""The losses that lie outside the CFD, under the study's model and the other one."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from patflow.performance.characteristic import SAME_PHI
from patflow.performance.losses import chosen_drive
from patflow.performance.table import SeriesKey
from patflow.report import words as say
from patflow.report.blocks import Block, Table, Text
from patflow.report.canvas import Canvas
from patflow.report.plots.losses import loss_plot
from patflow.report.sections import common
from patflow.report.words import Words
from patflow.study.losses import LossModel
from patflow.validation.analysis import Analysis

_MODELS: tuple[LossModel, ...] = ("variable", "constant")


def _assumptions(analysis: Analysis) -> Iterator[Text]:
    study, balance = analysis.outcome.study, analysis.balance
    given, seal = study.losses, balance.seal
    used = {
        "variable": "Results use the variable model.",
        "constant": "Results use the constant model.",
        "none": "Results have no leakage, disc friction or bearing loss ('model: none').",
    }
    yield Text(f"{used[analysis.model]} These losses are formulas or given figures, not CFD.")
    lengths = {
        "seal_diameter": seal.diameter,
        "seal_clearance": seal.clearance,
        "seal_length": seal.length,
    } if balance.seals else {}  # fmt: skip
    lengths |= {} if balance.reference_dimensions.side_chambers else {"side_gap": balance.side_gap}
    machine = study.machine

    def origin_of(key: str) -> str:
        if not (value := getattr(given, key)):
            return "estimated"
        if getattr(machine.own_losses, key) != value:
            return "given"
        if machine.matched:
            return "matched" if f"losses.{key}" in machine.matched.moved else "given"
        return "as in the original"

    sizes = "".join(
        f", {key.replace('_', ' ')} {say.number(1e3 * value)}\u00a0mm ({origin_of(key)})"
        for key, value in lengths.items()
    )
    sizes += "".join(
        f", {key.replace('_', ' ')} {say.number(factor)} ({origin_of(key)})"
        for key in ("disc_friction_factor", "bearing_factor")
        if (factor := getattr(given, key))
    )
    yield Text(
        "Variable: leakage, disc friction and bearing losses that change with speed and head, by "
        f"formulas credited to Gülich, with {say.count(balance.seals, 'leaking seal')}{sizes}."
    )
    if balance.seals and analysis.model != "none":
        yield Text(
            "With OpenFOAM on hexahedra the CFD is given the formula's leakage, which shifts the "
            "flow through the impeller and so the head. Elsewhere the fast model adds that shift."
        )
    defaults = {
        "volumetric": "from Lomakin's formula",
        "internal": "from disc friction and bearings",
    }
    origins = []
    for name, default in defaults.items():
        value = getattr(given, name)
        origin = "from the given table" if isinstance(value, tuple) else f"given as {value}"
        origins.append(
            f"the {name} efficiency is {origin if value else f'{default} at the best point'}"
        )
    yield Text(
        "Constant: efficiencies that multiply the power, as the reference recipe applies "
        f"Neumann's scheme; {say.listed(origins)}. Neumann's own coefficients are not used."
    )
    if balance.reference_dimensions.side_chambers:
        twice = (
            " Leave it out of the 'internal' efficiency that you give." if given.internal else ""
        )
        yield Text(
            f"The CFD resolves the side chambers, so disc friction is not added again.{twice}"
        )
    if study.machine.datasheet is None:
        yield Text("With no datasheet, each point stands in for the best point in these formulas.")
    if drive := chosen_drive(study):
        source = f"Source: {drive.source}." if drive.source else "No source is stated."
        if drive.efficiency is None:
            beyond = " and its inverter" if drive.inverter else ""
            how = f"is that of a standard IE3 machine{beyond} at each load"
            source = "It is a model." + f" {source}" * bool(drive.source)
        elif isinstance(drive.efficiency, tuple):
            how = "follows the given table over load"
        else:
            how = f"is {say.percent(drive.efficiency)}"
        shown = (
            "" if analysis.electrical else " The tests are at the shaft, so shaft power is shown."
        )
        yield Text(f"The drive's efficiency {how}. {source}{shown} Its error is in no band.")
    else:
        yield Text("No drive is given, so power and efficiency are those at the shaft.")


def _balance(analysis: Analysis, models: Mapping[str, Analysis], key: SeriesKey) -> Iterator[Table]:
    words, best = Words(analysis), common.best_of(analysis, key, analysis.geometry)
    if best is None:
        return
    rpm, flow = (np.array([best.row[name]]) for name in ("speed_rpm", "flow_m3_s"))
    rows = [
        other.curves[other.geometry][key].at(rpm, flow, pooled=best.row["pooled"]).iloc[0]
        for other in models.values()
    ]
    power = words["power_W"]
    names = {
        "impeller_power_W": "impeller power (CFD)",
        "leakage_loss_W": "loss to leakage",
        "internal_loss_W": "internal loss",
        "disc_friction_loss_W": "\u2003of which disc friction",
        "bearing_loss_W": "\u2003of which bearings and shaft seal",
        "shaft_power_W": "shaft power",
    }
    if chosen_drive(analysis.outcome.study):
        names |= {"drive_loss_W": "loss in the drive", "power_W": "electrical power"}
    lines = [[name, *(power(row[column]) for row in rows)] for column, name in names.items()]
    for column, name in [
        ("hydraulic_efficiency", "hydraulic efficiency (CFD)"),
        (analysis.efficiency, words[analysis.efficiency].name),
    ]:
        lines.append([name, *(say.percent(row[column]) for row in rows)])
    duty = words.duty(rpm[0], flow[0]) + say.marked(best.row["status"])
    caption = f"Power balance as a {key.mode} at {duty}"
    yield Table(caption, ["", *(name.capitalize() for name in models)], lines)


def losses(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    if not analysis.leading:
        return
    yield from _assumptions(analysis)
    models: dict[str, Analysis] = {
        model: analysis if model == analysis.model else replace(analysis, other_model=model)
        for model in _MODELS
    }
    for mode in common.modes(analysis):
        key = next(key for key in analysis.leading if key.mode == mode)
        phi = analysis.curves[analysis.geometry][key].rows["phi"]
        if phi.max() > phi.min() * (1 + SAME_PHI):
            yield loss_plot(analysis, canvas, models, key)
        yield from _balance(analysis, models, key)
        if analysis.reference and "power_W" in analysis.pairs and len(analysis.scores):
            scores = pd.concat(other.scores.assign(model=name) for name, other in models.items())
            scores = scores[scores["quantity"].isin([analysis.power, analysis.efficiency])]
            if len(scores := common.by_quantity(common.of_series(scores, [key]))):
                labels = (scores["model"] + ", " + scores["geometry"]).str.removesuffix(
                    ", uncalibrated"
                )
                caption = f"Each model's error against the {analysis.reference.label}"
                yield common.score_table(Words(analysis), scores, caption, "Losses", labels)
