"""How the numbers were obtained, in sentences."""

from collections.abc import Mapping
from typing import Any

INTERVALS = (
    "Figures in brackets are 95% intervals: Student's over independent replications, or Wilson's for the chance of "
    "meeting a deadline. They cover chance in the simulation, not errors in the inputs."
)
METHODS = {
    "formula": "Formulas: the mean dynamics with unlimited people and spares, so with no queues.",
    "ode": "Mean dynamics: differential equations in which mean counts stand in for random ones.",
    "corrected": "Corrected method: the long run with chance queues and the real spread of times, without sampling.",
    "kolmogorov": "Kolmogorov equations: the same flows at whole counts, solved without sampling.",
    "exponential": "Simulation, exponential times: with every random time made exponential.",
}


def effort_in_words(options: Mapping[str, Any]) -> str:
    effort = (
        f"{options['replications']} replications" if options["replications"] else f"precision {options['precision']:g}"
    )
    return f"Simulation: {options['engine']} engine, seed {options['seed']}, {effort}."
