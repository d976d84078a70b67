"""How many units are up; see `sim.agents.monitor`."""

from meandyn.compiling import compiled
from meandyn.values.calendars import SLACK
from sim.fast.books import change
from sim.fast.memory import account_at, band_at, monitor_at
from sim.fast.records import Record


@compiled
def _stop(w: Record, monitor: Record, on_mission: bool) -> None:
    if monitor.operable == monitor.units:
        change(w, monitor.enough, -1.0, w.now)
    monitor.operable -= 1
    monitor.survivors -= on_mission


@compiled
def _restart(w: Record, monitor: Record, outage: float) -> None:
    monitor.operable += 1
    if monitor.operable == monitor.units:
        change(w, monitor.enough, 1.0, w.now)
    if monitor.within:
        account_at(w, monitor.outages).booked += 1
        account_at(w, monitor.outages_in_time).booked += outage <= monitor.within + SLACK


@compiled
def _change_band(w: Record, step: int) -> None:
    change(w, band_at(w, w.band).hours, -1.0, w.now)
    w.band += step
    change(w, band_at(w, w.band).hours, 1.0, w.now)


@compiled
def unit_stops(w: Record, part: Record, on_mission: bool) -> None:
    _stop(w, monitor_at(w, 0), on_mission)
    if part.monitor:
        _stop(w, monitor_at(w, part.monitor), on_mission)
    if w.units - monitor_at(w, 0).operable >= band_at(w, w.band + 1).least:
        _change_band(w, 1)


@compiled
def unit_restarts(w: Record, part: Record, outage: float) -> None:
    _restart(w, monitor_at(w, 0), outage)
    if part.monitor:
        _restart(w, monitor_at(w, part.monitor), outage)
    if w.units - monitor_at(w, 0).operable < band_at(w, w.band).least:
        _change_band(w, -1)
