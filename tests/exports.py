"""Work-order exports made from the SimPy engine's event log, which shares no code with what `check` simulates."""

import random
import tempfile
from pathlib import Path

import pandas as pd

import compare
from meandyn import Scenario

MONDAY = pd.Timestamp("2024-01-01")
WARMUP = 26 * 168
DAY_SHIFT = {"days": "Mon-Fri", "hours": "07:00-15:30"}


def export_of(scenario, hours, seed):
    """Simulate one record, and give a row for each failure and each job of other work."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "events.csv")
        compare.simulate(scenario, events=path, replications=1, warmup=WARMUP, length=hours, seed=seed, jobs=1)
        events = pd.read_csv(path, dtype={"part": str, "crew": str, "task": str})
    orders = pd.DataFrame(_orders(events[events["hours"] <= WARMUP + hours]))
    orders = orders[orders["Opened"] >= WARMUP].reindex(columns=_COLUMNS)
    for column in ("Opened", "Work started", "Closed"):
        orders[column] = (MONDAY + pd.to_timedelta(orders[column] - WARMUP, unit="h")).dt.floor("min")
    orders["Labour (h)"] = orders["Labour (h)"].round(2).where(orders["Closed"].notna())
    return orders.assign(Order=range(1001, 1001 + len(orders))).reset_index(drop=True)


_COLUMNS = ["Order", "Asset", "Type", "Part", "Crew", "Opened", "Work started", "Closed", "Labour (h)"]


def _orders(events):
    """A job belongs to the order of the failure, or of the job's end, that comes just before it joins its queue."""
    orders, by_slot, by_job, began, latest = [], {}, {}, {}, None
    for row in events.itertuples():
        is_other = isinstance(row.task, str) and row.task.endswith(".other_work")
        if row.event == "failure":
            latest = by_slot[row.part, row.unit, row.slot] = {"Asset": f"U{row.unit:03.0f}", "Part": row.part}
            orders.append(latest)
            latest |= {"Type": "Corrective", "Opened": row.hours, "Labour (h)": 0.0}
        elif row.event == "queued" and is_other:
            by_job[row.job] = {"Type": "Preventive", "Opened": row.hours, "Labour (h)": 0.0}
            orders.append(by_job[row.job])
        elif row.event == "queued":
            by_job[row.job] = latest
        elif row.event == "start" and isinstance(row.crew, str):
            began[row.job] = row.crew_hours
            by_job[row.job].setdefault("Work started", row.hours)
            by_job[row.job].setdefault("Crew", row.crew)
        elif row.event == "end":
            latest = by_job[row.job]
            latest["Labour (h)"] += row.crew_hours - began[row.job] if row.job in began else 0
            latest |= {"Closed": row.hours} if is_other else {}
        elif row.event == "restored":
            by_slot[row.part, row.unit, row.slot]["Closed"] = row.hours
    return orders


def random_depot(seed, failures=300):
    """An ordinary depot on a day shift, with about so many failures in the hours that come with it."""
    rng = random.Random(seed)
    units, hours = rng.choice([15, 30, 60, 120]), rng.choice([52, 104]) * 168
    weights = [rng.uniform(1, 4) for _ in range(rng.randint(2, 6))]
    parts, labour = {}, 0.0
    people, load = rng.randint(1, 2), rng.uniform(0.3, 0.7)
    on_duty = people * 42.5 * hours / 168
    on_failures = rng.uniform(0.4, 1.0) if rng.random() < 0.7 else 1.0
    for number, weight in enumerate(weights):
        count, slots = failures * weight / sum(weights), rng.choice([1, 1, 2])
        mean = load * on_failures * on_duty / failures * rng.uniform(0.6, 1.4)
        labour += count * mean
        job = {
            "crew": "shop",
            "time": {"dist": rng.choice(["lognormal", "gamma"]), "mean": mean, "cv": rng.uniform(0.3, 1.2)},
        }
        part = {"count": slots, "life": units * slots * hours / count, "repair": job}
        kind = rng.random()
        if kind < 0.25:
            part["repair"] = [job, {"time": rng.uniform(24, 200)}]
        elif kind < 0.5:
            turnaround = rng.uniform(100, 600)
            spares = round(count / hours * turnaround) + rng.randint(1, 2)
            part |= {"replace": job, "repair": {"time": turnaround}, "spares": spares}
        parts[f"p{number}"] = part
    crew = {"size": people, "shift": DAY_SHIFT, "wage": 40}
    if on_failures < 1:
        crew["other_work"] = {"hours_a_week": load * (1 - on_failures) * 42.5 * people}
    return Scenario(units=units, crews={"shop": crew}, parts=parts), hours


def with_export(scenario, export, folder, **options):
    """Save the scenario beside an export that it names, and give the scenario's path."""
    export.to_csv(folder / "orders.csv", index=False)
    keys = "".join(f", {key} = {value}" for key, value in options.items())
    text = f'history_file = {{ path = "orders.csv"{keys} }}\n{scenario.to_toml()}'
    (folder / "depot.toml").write_text(text, encoding="utf-8")
    return folder / "depot.toml"
