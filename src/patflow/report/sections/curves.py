"""The characteristic curves and their best points."""

from collections.abc import Iterator

from patflow.performance.table import SeriesKey, end_points
from patflow.report import words as say
from patflow.report.answer import best_points
from patflow.report.blocks import Block, Heading, Table
from patflow.report.canvas import Canvas
from patflow.report.plots.curves import curves_by_speed, flow_curves, number_curves
from patflow.report.plots.maps import hill_chart, spans_a_map, suter_plot
from patflow.report.sections import common
from patflow.report.tables import suter
from patflow.report.words import Words
from patflow.validation.analysis import Analysis


def _best_points(analysis: Analysis, key: SeriesKey) -> Table:
    words, rows, marks = Words(analysis), [], []
    columns = ["flow_m3_s", *analysis.shown(key.mode)]
    for geometry in analysis.curves:
        for best in best_points(analysis, key, geometry):
            row = best.row
            notes = {
                geometry: geometry != "uncalibrated",
                row["status"]: row["status"] != "converged",
                "from all speeds, by φ": row["pooled"],
                "not bracketed: the highest solved": not best.bracketed,
            }
            values = (words[name].bare(row[name]) for name in columns)
            note = "; ".join(text for text, holds in notes.items() if holds)
            rows.append([f"{row['speed_rpm']:.5g}", say.number(row["phi"]), *values, note])
            marks.append(row["status"])
    heads = ["Speed (rpm)", "φ", *(words[name].head for name in columns), ""]
    whose = " of the estimate" if key in analysis.estimates else ""
    caption = f"Best efficiency points{whose}, interpolated ({words.series(key)})"
    return Table(caption, heads, rows, marks)


def curves(analysis: Analysis, canvas: Canvas) -> Iterator[Block]:
    for mode in common.modes(analysis):
        yield Heading(Words(analysis).as_a(mode))
        yield flow_curves(analysis, canvas, mode)
        yield from curves_by_speed(analysis, canvas, mode)
        yield number_curves(analysis, canvas, mode)
        keys = [key for key in analysis.leading if key.mode == mode]
        if spans_a_map(analysis.curves[analysis.geometry][keys[0]]):
            yield hill_chart(analysis, canvas, keys[0])
        yield from (table for key in keys if (table := _best_points(analysis, key)).rows)
    widely_solved = len(common.modes(analysis)) > 1 or len(end_points(analysis.table))
    if widely_solved and len(quadrants := suter(analysis)):
        yield Heading("For water hammer")
        yield suter_plot(analysis, canvas, quadrants)
