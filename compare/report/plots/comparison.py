"""The plot of a comparison: each option's difference from the baseline."""

from matplotlib.axes import Axes

from compare.analyses.comparison import Comparison
from compare.judging.differences import is_clear
from compare.report.plots.style import CALCULATED, LIMIT, THIRD, drawing_on, label, legend_beside, plain_numbers
from compare.report.tables.table import with_unit
from meandyn.errors import InputError, brief, suggest
from meandyn.results.metrics import is_hours, is_share
from meandyn.results.words import capital, metric_name
from sim.experiments.estimates import Estimate

_GOOD, _BAD = (THIRD, "o"), (CALCULATED, "s")
_LOOKS = {"better": _GOOD, "cheaper": _GOOD, "worse": _BAD, "dearer": _BAD, "no clear difference": ("0.55", "D")}


def differences(result: Comparison, metric: str | None = None, ax: Axes | None = None) -> Axes:
    """Each option's paired difference from the baseline, with its 95% interval. The leading metric by default."""
    metric, (baseline, *others) = metric or result.metric, result.alternatives
    options = [each for each in others if metric in each.difference.index]
    if not options:
        raise InputError(f"no option has a difference in {brief(metric)}; {suggest(metric, baseline.difference.index)}")
    scale = 100 if is_share(metric) else 1
    with drawing_on(ax) as ax:
        seen = set()
        for place, option in enumerate(options):
            change = option.change_in(metric)
            kind = _kind(metric, change, metric == result.metric)
            colour, marker = _LOOKS.get(kind, (LIMIT, "o"))
            ax.hlines(place, scale * change.low, scale * change.high, color=colour, linewidth=2)
            ax.plot(scale * change.mean, place, marker, color=colour, label=None if kind in seen else kind)
            seen.add(kind)
        ax.axvline(0, color=LIMIT, linewidth=1)
        ax.set_yticks(range(len(options)), [label(each.name, 30) for each in options])
        ax.set_ylim(len(options) - 0.4, -0.6)
        ax.set_title(label(f"{capital(metric_name(metric))}, against {baseline.name}", 70))
        ax.set_xlabel(label(with_unit("Difference", _unit(metric, result)) + ", with its 95% interval", 70))
        ax.grid(axis="y", visible=False)
        plain_numbers(ax.xaxis)
        legend_beside(ax)
        return ax


def _kind(metric: str, change: Estimate, is_leading: bool) -> str:
    """A crew's being busier, say, is neither better nor worse."""
    if not is_clear(change):
        return "no clear difference"
    if metric == "cost":
        return "dearer" if change.mean > 0 else "cheaper"
    if not is_leading:
        return "a clear difference"
    return "better" if (change.mean > 0) == is_share(metric) else "worse"


def _unit(metric: str, result: Comparison) -> str:
    if is_share(metric):
        return "points"
    if metric.partition(".")[0] == "cost":
        return result.scenario.costs.currency
    return "h" if is_hours(metric) else ""
