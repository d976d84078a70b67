"""The plots of the reports. Each takes a result and, if you like, the Axes to draw on, and returns the Axes."""

from compare.report.plots.check import history_bands, history_timeline
from compare.report.plots.comparison import differences
from compare.report.plots.fit import survival
from compare.report.plots.frontier import frontier
from compare.report.plots.outcome import fleets, tornado, units_down
from compare.report.plots.plan import completion_time, error_split, loads, timeline
from compare.report.plots.study import fleet_size, shapes
from compare.report.plots.sweep import pareto, sweep_curve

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
