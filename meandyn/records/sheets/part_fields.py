"""The columns of a parts sheet. Rank 0 has the usual names; other wordings give way to them."""

from meandyn.records.sheets.fields import Field
from meandyn.records.sheets.times import BOUND, ENDS, MEAN, corner_fields, end_fields, with_words

_EACH = "unit part each per-unit per-part per-piece per-item per-each per-ea per-pc ea pc pcs pieces stk шт"
_MONEY = f"{_EACH} average avg mean in currency usd eur gbp rub chf cad aud руб"
_QUANTITY = "count/quantity/qty/количество"
_HOSTS = "unit system assembly machine vehicle truck bus aircraft train turbine station equipment asset"
_PER_HOST = "/".join(f"per-{host}" for host in _HOSTS.split())
_STOCK = "spares/spare/stock/запас"
_REPAIR = "repair/ремонт/ремонта/per-repair"
_REPLACE = "replace/replacement/swap/exchange/trip/замена/замены/per-replacement/per-swap/per-exchange/per-trip"
_FAILURES = "failure/failures/fail/fails/breakdowns/faults/отказов/ausfälle"
_RATES = f"{_FAILURES} rate, {_FAILURES}/lambda/λ/fit/fits/afr/ausfallrate, интенсивность отказов"
_BESIDE_A_RATE = f"{_FAILURES} rate % percent pct expected predicted mean average number no in time λ lambda {_EACH}"
_LEAD_TIME = "lead time, leadtime/lieferzeit"
_RUSH = "emergency/rush/expedite/expedited/aog"
_PURCHASE = "scrap purchase procurement supplier order"

TIMES = {
    "life": "life/mtbf/mttf/lifetime/наработка, between failure/failures, time/to failure",
    "detect": "detect/detection",
    "replace.time": _REPLACE,
    "repair.time": f"{_REPAIR}/mttr",
}


def _rate_end(end: str, opposite: str) -> Field:
    """The high end of a failure rate is the low end of the life."""
    return Field(f"life.{end}", with_words(_RATES, ENDS[opposite]), f"{_BESIDE_A_RATE} {BOUND}", "rate", 2, rare=True)


PART_FIELDS = (
    Field(
        "name",
        "name/part/item/component/название/наименование",
        "part item component unit",
        cells="name",
        commented=True,
        otherwise="description",
    ),
    Field(
        "name",
        "part/material/article number/no/nr/id/code, pn/sku/nsn/teilenummer/артикул, p n",
        rank=1,
        cells="name",
        otherwise="number",
    ),
    Field(
        "name",
        "lru/material/article/bauteil/teil/деталь, spare part, item/component/stock number/no/id/code",
        rank=2,
        cells="name",
        otherwise="number",
    ),
    Field(
        "name",
        "description/designation/nomenclature/bezeichnung",
        "part item material",
        rank=3,
        cells="name",
        otherwise="description",
    ),
    Field("number", "number", cells="text", rank=1, said_only=True),
    Field("description", "description", cells="text", rank=1, said_only=True),
    Field(
        "essential",
        "essential/critical/criticality",
        "part unit",
        cells="flag",
        commented=True,
        likely=r"(?:stops|grounds|disables|halts)(?: the)?(?: \w+)?\??",
    ),
    Field(
        "essential",
        "essential/critical/criticality/vital/ved",
        "class category code rating level mission",
        rank=1,
        cells="flag",
    ),
    Field(
        "count",
        f"{_QUANTITY}/slots",
        f"{_EACH} {_PER_HOST} in",
        hints=f"population installed fitted units {_PER_HOST}",
    ),
    Field(
        "count",
        f"qpa/qpu/anzahl/menge/quantité/cantidad, кол во, {_QUANTITY}/number/no/fitted/installed {_PER_HOST}",
        f"{_EACH} fitted installed",
        rank=1,
    ),
    Field("spares", _STOCK, f"{_QUANTITY} initial on hand in part unit units pcs", commented=True),
    Field(
        "spares",
        f"on hand, {_QUANTITY} available, "
        f"{_STOCK}/inventory/soh/qoh/bestand/lagerbestand/остаток, in store/stores/warehouse",
        f"{_QUANTITY} number no parts units pcs current level held available on hand in",
        rank=1,
        hints="available warehouse stores balance oh",
    ),
    Field(
        "price",
        "price/cost/цена",
        f"{_MONEY} {_STOCK} per-spare",
        commented=True,
        asides="total extended centre center",
    ),
    Field("price", "price/cost/preis/stückpreis/prix/precio", f"{_MONEY} purchase list standard std net new", rank=1),
    Field("price.per", "price per, per/preiseinheit", rank=1, rare=True),
    Field("priority", "priority", "part", commented=True),
    Field("life", TIMES["life"], MEAN, "time", hints="mtbf mttf life lifetime"),
    Field("life", "failure", MEAN, "time", needs_unit=True),
    Field(
        "life",
        "mtbur/mtbr/lifespan/lebensdauer, expected/service life, between removals/replacements",
        MEAN,
        "time",
        1,
    ),
    Field(
        "life",
        _RATES,
        _BESIDE_A_RATE,
        "rate",
        2,
        hints="demand removals removal replacements repairs usage consumption reliability",
    ),
    Field("failures", f"fleet {_FAILURES}/removals", "whole total number no in", "rate", 2, rare=True),
    Field("unit_life", "total/extended fit/fits/lambda/λ", "failure rate", "rate", 2, rare=True),
    Field("unit_life", f"total {_FAILURES}", _BESIDE_A_RATE, "rate", 2, said_only=True),
    Field("life_of", "life basis", cells="text", rank=1, rare=True),
    Field("life.shape", "shape/beta/β, weibull slope", "weibull life parameter factor", rank=1, rare=True),
    Field(
        "life.scale", "eta/η, weibull scale, characteristic life", "weibull life parameter scale", "time", 1, rare=True
    ),
    Field("duty", "duty", "cycle factor share % percent pct", rank=1, cells="share", rare=True),
    Field("detect", TIMES["detect"], MEAN, "time"),
    Field(
        "replace.time", TIMES["replace.time"], MEAN, "time", likely=r"(?:fitting|changeover|change-?out) (?:time|hours)"
    ),
    Field("repair.time", TIMES["repair.time"], MEAN, "time", hints="mttr tat turnaround repair repairs"),
    Field("repair.time", "repairs", MEAN, "time", needs_unit=True),
    Field(
        "repair.time",
        "vendor/supplier/oem/external/contractor turnaround/tat/repair",
        f"{MEAN} repair turnaround",
        "time",
        1,
    ),
    Field("repair.time", "reparaturzeit/reparaturdauer, repair tat/turnaround", MEAN, "time", 1),
    *(field for key, names in TIMES.items() for field in corner_fields(key, names)),
    *(field for key, names in TIMES.items() for field in end_fields(key, names)),
    _rate_end("low", "high"),
    _rate_end("high", "low"),
    Field("repair.crew", f"{_REPAIR} crew/team/бригада", cells="text", commented=True, hints="crew team"),
    Field("crew", "crew", cells="text", rank=1, said_only=True),
    Field("replace.crew", f"{_REPLACE} crew/team/бригада", cells="text", commented=True),
    Field("repair.cost", f"{_REPAIR}/repairs cost", f"{_MONEY} to per-job", commented=True),
    Field("replace.cost", f"{_REPLACE} cost", f"{_MONEY} to per-job", commented=True),
    Field("replace.when_out_of_stock", f"when out {_STOCK}", "replace", cells="text", commented=True),
    Field(
        "needed",
        "needed, minimum working/operating/running",
        f"{_PER_HOST} slots working to operate run",
        rank=1,
        rare=True,
    ),
    Field(
        "standby",
        "standby, dormancy/dormant factor",
        "speed factor ageing aging % percent pct",
        rank=1,
        cells="share",
        rare=True,
    ),
    Field("ages_when_down", "ages/ageing/aging when/while down/stopped", "unit", rank=1, cells="flag", rare=True),
    Field(
        "planned.age",
        "planned/preventive/scheduled/replacement/replace/renewal age, "
        "planned/preventive/scheduled replacement/renewal interval, life limit, hard time, tbo",
        "planned preventive scheduled replacement at",
        "time",
        1,
        hints="pm interval",
        rare=True,
    ),
    Field(
        "scrap.share",
        "scrap/condemnation/condemned/scrapped/discard/ber",
        "rate share fraction % percent pct",
        rank=1,
        cells="share",
        rare=True,
    ),
    Field("scrap.lead_time", _LEAD_TIME, _PURCHASE, "time", 1, rare=True),
    *end_fields("scrap.lead_time", _LEAD_TIME, _PURCHASE),
    Field("emergency.time", _RUSH, f"{MEAN} order lead delivery", "time", 1, needs_unit=True, rare=True),
    *end_fields("emergency.time", _RUSH, "order lead delivery"),
    Field("emergency.cost", f"{_RUSH} cost/price", f"{_MONEY} order per-order delivery", rank=1, rare=True),
    Field("repairable", "repairable/reparable", "part is", rank=1, cells="flag", rare=True),
)
