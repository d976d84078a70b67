"""The plans that would save much, but are too near the target for the simulation to tell whether they meet it."""

from compare.staffing.goals.cheapest import Cheapest
from meandyn.model.resources import Plan
from sim.experiments.experiment import Experiment

_MOST_SHOWN = 3


def close_calls(goal: Cheapest, chosen: Plan) -> list[Experiment]:
    """List the runs of such plans, the cheapest first. Of many, keep the cheapest and those likeliest to hold."""
    runs = []
    for plan, verdict in goal.verdicts.items():
        run = goal.evaluator.runs.get(plan)
        if verdict == "undecided" and run and run.window.settled and goal.saves_much(plan, chosen):
            runs.append(run)
    runs.sort(key=lambda run: (run.estimate(goal.problem.metric).mean, -run.estimate("cost").mean), reverse=True)
    return sorted(runs[:_MOST_SHOWN], key=lambda run: goal.surrogate.cost(run.plan))
