import made_up
from matplotlib.colors import to_hex

from patflow.report.canvas import Canvas
from patflow.report.plots.curves import flow_curves, number_curves
from patflow.report.plots.errors import error_plot
from patflow.validation.analysis import Analysis
from patflow.validation.reference import load_reference


def test_a_series_keeps_its_colour_from_figure_to_figure(tmp_path, monkeypatch):
    stages = ("mrf", "sliding")
    runs = [made_up.result(phi, stage=stage) for stage in stages for phi in (0.12, 0.18, 0.3)]
    outcome = made_up.outcome(runs, experiment=made_up.FIT)
    analysis = Analysis(outcome, load_reference(outcome.study))

    def legend_colours(_, figure, *__):
        (legend,) = figure.legends
        named = zip(legend.get_texts(), legend.legend_handles, strict=True)
        return {t.get_text(): to_hex(h.get_color()) for t, h in named if "mesh" in t.get_text()}

    monkeypatch.setattr(Canvas, "save", legend_colours)
    with Canvas(tmp_path, None) as canvas:
        colours = flow_curves(analysis, canvas, "turbine")
        assert len(set(colours.values())) == 2
        assert number_curves(analysis, canvas, "turbine") == colours
        assert error_plot(analysis, canvas, analysis.error_budget) == colours
