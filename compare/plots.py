"""The plots of the reports. Each takes a result and, if you like, the Axes to draw on, and returns the Axes."""

from compare.report.check_plots import history_bands, history_timeline
from compare.report.comparison_plots import differences
from compare.report.fit_plot import survival
from compare.report.frontier_plot import frontier
from compare.report.outcome_plots import fleets, tornado, units_down
from compare.report.plan_plots import completion_time, error_split, loads, timeline
from compare.report.survey_plots import fleet_size, pareto, shapes, sweep_curve

__all__ = [
    "completion_time",
    "differences",
    "error_split",
    "fleet_size",
    "fleets",
    "frontier",
    "history_bands",
    "history_timeline",
    "loads",
    "pareto",
    "shapes",
    "survival",
    "sweep_curve",
    "timeline",
    "tornado",
    "units_down",
]
