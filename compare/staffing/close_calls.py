"""The plans that would save or gain much, but are too near the target or the budget for the simulation to tell."""

from compare.staffing.goals.budget import Budget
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


def best_at_the_limit(goal: Budget, chosen: Plan) -> Experiment | None:
    """Find the best plan that clearly beats the chosen one, and was passed over only as it may not fit the budget."""
    metric, own = goal.problem.metric, goal.evaluator.runs.get(chosen)
    runs = [run for run in goal.evaluator.runs.values() if run and goal.is_at_the_limit(run)]
    better = [run for run in runs if own and run.difference(own, metric).low > 0]
    return max(better, key=lambda run: run.estimate(metric).mean, default=None)
