"""The layout of the kernel's tables. Records refer to each other by row; NONE is no row."""

from typing import Any

import numpy as np

Record = Any
NONE = -1

# What a stream draws.
EXPONENTIAL, TRIANGULAR, UNIFORM, FIXED, LOGNORMAL, GAMMA, WEIBULL, EMPIRICAL, INTERPOLATED = range(9)
# What a timer is for.
LIFE_ENDS, FAILURE_FOUND, JOB_ENDS, ITEM_RETURNS, SHIFT_OPENS, OVERHAUL_DUE, BURST_BEGINS, OTHER_ARRIVES = range(8)
# What a job is. A VISIT becomes a SWAP or a COLLECT when a courier looks at the shelf.
# A PLANNED job becomes a STEP or a SWAP as it starts, and a RUSH becomes a RUSH_SWAP as its part arrives.
STEP, VISIT, SWAP, COLLECT, DELIVERY, UPGRADE, PLANNED, SHIPMENT, OTHER, RUSH, RUSH_SWAP = range(11)
# A slot's `ending`: its timer removes it for a FAILURE or a FALSE_ALARM, with planned work first if DUE is added.
FAILURE, FALSE_ALARM, DUE = range(3)
# What the journal says of a slot. It stops for one of the first five causes, of which two are those above.
OVERHAULED, REPLACED, FAILED_AT_START, KNOWN, STARTED, RESTORED = range(2, 8)
# When a task sends an item of its pool away.
NEVER, AFTER_USE, ON_DEMAND = range(3)
# A slot's place on its roster, unless it is in reserve.
ON_DUTY, OFF_ROSTER = -1, 0
# A job's place in a queue is its rank shifted by this, plus its order of arrival.
RANK_SHIFT = 44
ORDER_MASK = (1 << RANK_SHIFT) - 1


def _layout(**names_by_type: str) -> np.dtype[np.void]:
    fields = [(name, kind) for kind, names in names_by_type.items() for name in names.split()]
    return np.dtype(fields, align=True)


TABLES = {
    # See `sim.agents.world.Total`.
    "account": _layout(f8="booked level"),
    "number": _layout(f8="value"),
    "snapshot": _layout(f8="value"),
    # An SFC64 generator, and a distribution's parameters or its rows among the numbers.
    "stream": _layout(u8="s0 s1 s2 s3", f8="a b c delay", i4="kind first count"),
    "clock": _layout(f8="period gain", i4="first count"),
    "piece": _layout(f8="edge reading speed"),
    # See `sim.agents.monitor.GroupMonitor`. That of all units comes first.
    "monitor": _layout(
        f8="within", i4="operable ready survivors units enough outages outages_in_time bursts_ready bursts_survived"
    ),
    # Of the numbers of units down, and then one that is never reached.
    "band": _layout(i4="least hours"),
    # An account that runs only while a shelf is empty, and that shelf's account of such hours.
    "empty_wait": _layout(i4="account empty"),
    # The slots of one redundant part in one unit. Only under standby are those on duty counted.
    "group": _layout(i4="down on_duty"),
    # A slot under standby; see `sim.agents.standby`. `place` is ON_DUTY, OFF_ROSTER, or its order among the reserves.
    # A reserve had `age` still to go when a part on duty would have had the age `since`.
    "roster": _layout(f8="age since", i8="place"),
    "unit": _layout(f8="stopped_at calm_lost burst_lost", i4="down essentials_down bursts_missed first_paused"),
    # `lost` is the unit's lost age when the timer was set; while paused, the age still to go.
    # `job` is its upgrade or its planned work, which waits while the part works.
    "slot": _layout(
        f8="life lost due",
        i8="turn",
        i4="unit version job next_paused earlier later",
        u4="stamp",
        i1="ending",
        b1="working paused listed",
    ),
    # A position of the model.
    "part": _layout(
        f8="load_factor standby check_every check_usage overhaul_every overhaul_share upgraded_at planned_age",
        i8="originals overhauls_done planned_rank",
        i4="first_slot slots failed_at_start away version clock trip stock upgrade first_unit units first_in_unit "
        "shipping monitor first_lives first_delays overhaul_chances overhaul_fleets removals failed empty asked filled "
        "operable fully_working reserve needed first_group first_roster rush rush_orders",
        b1="essential pauses has_standby waits",
    ),
    "version": _layout(
        i4="part lives detections alarms misses route_chances first_route routes alarm_route overhaul_route "
        "planned_route working undetected"
    ),
    "route": _layout(f8="threshold", i4="task"),
    # `stock` is what it needs an item of, and `end` the shelf that it, or its route, ends on.
    "task": _layout(
        f8="cost", i8="rank", i4="crew times stock gate account following part spent end short backorders", i1="refill"
    ),
    # `time` is when it joined, then when it ends while in hand, and the work left while interrupted.
    "job": _layout(
        i8="place",
        f8="time",
        i4="task slot route child sibling before",
        u4="stamp",
        i1="kind",
        b1="begun in_hand held",
    ),
    "crew": _layout(
        i8="size working most_other",
        i4="clock queue in_hand next_called busy staffed started waited other_task other_gaps other_busy",
        b1="preempts called alarm_set",
    ),
    "stock": _layout(i8="shelf claims", i4="empty in_stock away turnarounds first_gate"),
    # Where one crew's jobs wait for one stock.
    "gate": _layout(i4="held next"),
    "bucket": _layout(i4="first"),
    "timer": _layout(f8="time", i4="who", u4="stamp"),
    # The journal of removals. It has no rows in an ordinary run.
    "entry": _layout(f8="time", i4="slot event"),
}

WORLD = _layout(
    f8="now turns_per_hour patience recovered_at burst_every burst_lasts burst_ends",
    i8="tickets reserves_joined slots_per_unit parts crews totals marks marks_done slots_down recovery_bar campaigns "
    "timers timer_capacity turn bursts_begun jobs_made entries "
    "free_job fallen_due first_called calm_clock ndtri gammaincinv "
    "units band hours spent_on_trips bursts_seen " + " ".join(f"{name}_table {name}_rows" for name in TABLES),
    b1="started has_pauses",
)
