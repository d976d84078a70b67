"""The rules that the formulas, the mean dynamics and the Kolmogorov equations each cover."""

from meandyn.model.rules import Coverage, Roughly, Rule

_LINEAR = {
    Rule.OTHER_WORK,
    Rule.SITES,
    Rule.FLEETS,
    Rule.SHIFTS,
    Rule.BURSTS,
    Rule.LOAD_FACTOR,
    Rule.NEEDED,
    Rule.ON_DEMAND,
}
_APART = "The mean dynamics follow only their mean counts, and so may stay apart from the simulation in any fleet."

# Exactly means that the workloads hold in the long run for any lives and any stocks. Renewal at a set time or age makes
# them wrong, and so do rush orders, which take work away from the shops.
FORMULAS = Coverage(
    "the formulas do not cover",
    exactly=_LINEAR,
    roughly={
        Rule.OVERHAUL: Roughly(),
        Rule.PLANNED: Roughly(),
        Rule.CHECK: Roughly(),
        Rule.STANDBY: Roughly(),
        Rule.AGES_WHEN_DOWN: Roughly(),
        Rule.EMERGENCY: Roughly(),
        Rule.UPGRADE: Roughly(),
        Rule.HORIZON: Roughly(),
    },
)

# Exactly means that, with exponential times, they are the limit of the simulation as the fleet grows.
MEAN_DYNAMICS = Coverage(
    "the mean dynamics do not cover",
    exactly=_LINEAR | {Rule.OVERHAUL, Rule.EMERGENCY, Rule.UPGRADE, Rule.HORIZON},
    roughly={
        Rule.PLANNED: Roughly(),
        Rule.CHECK: Roughly(),
        Rule.STANDBY: Roughly(f"Under standby, a unit's slots of {{}} depend on each other. {_APART}"),
        Rule.AGES_WHEN_DOWN: Roughly(f"With ages_when_down on {{}}, a unit's slots may depend on each other. {_APART}"),
    },
)

# Its notes are clauses of one sentence.
KOLMOGOROV = Coverage(
    "the Kolmogorov equations do not cover",
    exactly={Rule.UPGRADE, Rule.HORIZON},
    roughly={Rule.CHECK: Roughly("they smooth out periodic checks")},
)
