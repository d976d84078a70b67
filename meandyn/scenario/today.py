"""What to call a scenario's own numbers. Once `--set` has changed the fleet, they are no longer today's."""

from meandyn.scenario.schema import Scenario
from meandyn.sources import sources_of


def is_todays(scenario: Scenario) -> bool:
    return all(change.is_of_the_goal for change in sources_of(scenario).changes)


def today(scenario: Scenario) -> str:
    """Give the words that follow a number of the scenario's own, as in "3 today"."""
    return "today" if is_todays(scenario) else "as set"


def todays_plan(scenario: Scenario) -> str:
    return "today's plan" if is_todays(scenario) else "the plan as set"
