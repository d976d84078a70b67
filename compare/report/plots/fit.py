"""The plot of a fit."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from compare.report.plots.style import PALETTE, drawing_on, label, legend_beside
from meandyn.records.estimation.curve import empirical_curve
from meandyn.records.fitting import Fit
from meandyn.results.metrics import figure

_TAIL = 0.01
_MOST_MARKERS = 60


def survival(result: Fit, group: str | None = None, ax: Axes | None = None) -> Axes:
    """The fitted distributions against the Kaplan-Meier curve, or Turnbull's where there are inspections."""
    result.best(group)
    sample = result.samples[group]
    curve, first = empirical_curve(sample), sample.first_seen
    # A few very long durations would squeeze all the others into the corner.
    last = curve.hours[np.argmax(curve.surviving < _TAIL)] if curve.surviving[-1] < _TAIL else sample.longest
    if last <= first or sample.entered.counts.size:
        # With late entry the curve can reach zero early, while older units are still to come.
        last = sample.longest
    hours = np.linspace(first, last, 1001)
    with drawing_on(ax) as ax:
        if curve.stepped or len(curve.hours) > _MOST_MARKERS:
            steps = np.append(1.0, curve.surviving)[np.searchsorted(curve.hours, hours, side="right")]
            ax.step(hours, 100 * steps, where="post", color="black", label=curve.name)
        else:
            ax.plot(curve.hours, 100 * curve.surviving, "o", color="black", label=curve.name, zorder=3)
        candidates = [candidate for candidate in result.candidates if candidate.group == group]
        least = np.nanmin([candidate.aic for candidate in candidates])
        for candidate, colour, dashes in zip(candidates, PALETTE, cycle(["-", "--", "-.", ":"]), strict=False):
            name = candidate.name
            if not candidate.is_empirical:
                name += f", AIC {candidate.aic - least:+,.1f}"
            if candidate is candidates[0]:
                name += " (to paste)"
            ax.plot(hours[1:], 100 * candidate.survival(hours[1:], first), color=colour, linestyle=dashes, label=name)
        ax.set(
            title=label(result.log if group is None else group, 50),
            xlabel="Duration (h)",
            ylabel=f"Lasting longer\n(% of those that reach {figure(first)} h)" if first else "Lasting longer (%)",
            xlim=(0, last if curve.stepped else 1.02 * last),
        )
        legend_beside(ax)
        return ax
