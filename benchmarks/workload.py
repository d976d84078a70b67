"""The fleet that every simulator is timed on."""

from meandyn import Scenario

UNITS, LIFE, REPAIRERS = 1000, 6000.0, 14
SHORTEST, LIKELIEST, LONGEST = 24.0, 48.0, 144.0
REPAIRS_PER_HOUR = UNITS / LIFE


def workload(units: int = UNITS, part_types: int = 1) -> Scenario:
    """More part types live longer, so that the crew's load stays the same."""
    time = {"dist": "triangular", "min": SHORTEST, "mode": LIKELIEST, "max": LONGEST}
    part = {"life": LIFE * part_types, "repair": {"crew": "shop", "time": time}}
    crews = {"shop": {"size": REPAIRERS * units // UNITS}}
    return Scenario(units=units, crews=crews, parts={f"part{index}": part for index in range(part_types)})
