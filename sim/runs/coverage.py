"""The rules that the simulation covers. The engines mirror each other, so a rule is listed once both have it."""

from meandyn.model.rules import Coverage, Rule

SIMULATION = Coverage(
    "the simulation does not cover",
    exactly={
        Rule.OTHER_WORK,
        Rule.SITES,
        Rule.FLEETS,
        Rule.SHIFTS,
        Rule.BURSTS,
        Rule.LOAD_FACTOR,
        Rule.OVERHAUL,
        Rule.PLANNED,
        Rule.NEEDED,
        Rule.STANDBY,
        Rule.AGES_WHEN_DOWN,
        Rule.ON_DEMAND,
        Rule.EMERGENCY,
        Rule.CHECK,
        Rule.UPGRADE,
        Rule.HORIZON,
    },
)
