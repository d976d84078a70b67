"""The plot of a fit."""

from itertools import cycle

import numpy as np
import seaborn as sns
from matplotlib.axes import Axes

from compare.report.style import PALETTE, drawing_on, label, legend_beside
from meandyn.records.fitting import Fit


def survival(result: Fit, group: str | None = None, ax: Axes | None = None) -> Axes:
    """The fitted distributions against the Kaplan-Meier curve."""
    result.best(group)
    sample = result.samples[group]
    ended, observed = sample.ended.hours, sample.kaplan_meier()
    # A few very long durations would squeeze all the others into the corner.
    last = (
        ended[np.argmax(observed < 0.01)]
        if observed[-1] < 0.01
        else max(ended[-1], sample.running.hours.max(initial=0))
    )
    hours = np.linspace(0, last, 1001)
    steps = np.append(1.0, observed)[np.searchsorted(ended, hours, side="right")]
    with drawing_on(ax) as ax:
        sns.lineplot(x=hours, y=100 * steps, drawstyle="steps-post", color="black", label="Kaplan-Meier", ax=ax)
        candidates = [candidate for candidate in result.candidates if candidate.group == group]
        for candidate, colour, dashes in zip(candidates, PALETTE, cycle(["-", "--", "-.", ":"]), strict=False):
            name = f"{candidate.distribution['dist']}, AIC {candidate.aic - candidates[0].aic:+,.1f}"
            ax.plot(hours[1:], 100 * candidate.survival(hours[1:]), color=colour, linestyle=dashes, label=name)
        ax.set(
            title=label(result.log if group is None else group, 50),
            xlabel="Duration (h)",
            ylabel="Lasting longer (%)",
            xlim=(0, last),
        )
        legend_beside(ax)
        return ax
