"""How many units are up; see `sim.agents.watch`."""

from meandyn.compiling import compiled
from meandyn.values.calendars import SLACK
from sim.fast.books import change
from sim.fast.memory import account_at, band_at, muster_at
from sim.fast.records import Record


@compiled
def _stop(w: Record, muster: Record, on_mission: bool) -> None:
    if muster.operable == muster.units:
        change(w, muster.enough, -1.0, w.now)
    muster.operable -= 1
    muster.survivors -= on_mission


@compiled
def _restart(w: Record, muster: Record, outage: float) -> None:
    muster.operable += 1
    if muster.operable == muster.units:
        change(w, muster.enough, 1.0, w.now)
    if muster.within:
        account_at(w, muster.outages).booked += 1
        account_at(w, muster.outages_in_time).booked += outage <= muster.within + SLACK


@compiled
def _change_band(w: Record, step: int) -> None:
    change(w, band_at(w, w.band).hours, -1.0, w.now)
    w.band += step
    change(w, band_at(w, w.band).hours, 1.0, w.now)


@compiled
def unit_stops(w: Record, part: Record, on_mission: bool) -> None:
    _stop(w, muster_at(w, 0), on_mission)
    if part.muster:
        _stop(w, muster_at(w, part.muster), on_mission)
    if w.units - muster_at(w, 0).operable >= band_at(w, w.band + 1).least:
        _change_band(w, 1)


@compiled
def unit_restarts(w: Record, part: Record, outage: float) -> None:
    _restart(w, muster_at(w, 0), outage)
    if part.muster:
        _restart(w, muster_at(w, part.muster), outage)
    if w.units - muster_at(w, 0).operable < band_at(w, w.band).least:
        _change_band(w, -1)
