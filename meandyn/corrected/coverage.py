"""The rules that the corrected method covers. `notes` has the weak spots that depend on the plan."""

from meandyn.model.rules import Coverage, Roughly, Rule

GO_BY_SIMULATION = "That is a weak spot of the corrected method: go by simulation."

CORRECTED = Coverage(
    "the corrected method gives the long run, and does not cover",
    exactly={Rule.OTHER_WORK, Rule.BURSTS},
    roughly={
        Rule.SITES: Roughly(),
        Rule.FLEETS: Roughly(),
        Rule.SHIFTS: Roughly(),
        Rule.PLANNED: Roughly(),
        Rule.NEEDED: Roughly(),
        Rule.EMERGENCY: Roughly(),
        Rule.ON_DEMAND: Roughly(),
        Rule.STANDBY: Roughly(error=0.5),
        Rule.AGES_WHEN_DOWN: Roughly(),
        Rule.OVERHAUL: Roughly(
            "Overhauls of {} count by their average, as a steady flow that prevents no failure. The rush "
            f"after each is left out, so the real shortfall may be much greater. {GO_BY_SIMULATION}"
        ),
        Rule.LOAD_FACTOR: Roughly(
            "Bursts count by their average wear. The rush on crews and spares after each is left out. "
            + GO_BY_SIMULATION
        ),
        Rule.CHECK: Roughly("Checks of {} count by their average delay and false alarms only."),
    },
    usual_error=0.25,
)
