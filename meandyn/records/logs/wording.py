"""The words of logs. A header that they do not account for is asked about or listed, never guessed at."""

from meandyn.records.tables.headers import Meaning, word_set
from meandyn.values.quantities import HOURS_PER_UNIT

_FAIL = "failed/failure/fail/broken/broke/breakdown/dead/death/died/отказ/отказа/ausfall/ausgefallen/panne/fallo"
_RUN = "censored/censor/censoring/cens/suspended/suspension/running/survived/alive/working/operating/unfailed/zensiert"
_INSTALL = "installed/install/installation/fitted/fitment/commissioned/commissioning/deployed/einbau/установка"
_REMOVE = "removed/removal/replaced/replacement/retired/decommissioned/scrapped/ausbau/снятие"
_COUNT = "count/quantity/qty/number/no/num/n/anzahl/количество"
_THINGS = "units/items/parts/pieces/pcs/components/specimens/assets/cases/observations/obs/jobs/events/state/group"
_DATE = "date/timestamp/datetime/datum/дата"
_STAMP = f"{_DATE} at on time dt ts and zeit uhrzeit время utc gmt local"
_JOB = "job repair work outage exit downtime order wo ticket incident actual act maintenance malfunction event service"
_METER = "meter/reading/odometer/counter/smu/smr/hobbs/tach/cumulative/cum/accumulated/lifetodate/zählerstand"
_WHEN = f"{_STAMP} {_JOB} {_METER} when part unit engine airframe machine operating run"
_AGE = "age time life operating at on in when"
_ORDER = "order/wo/wonum/workorder/ticket/job/incident/request/case/notification/auftrag/заявка"
_FLAG = "flag indicator ind right still job repair work outage at on unit part item status state"

MEANINGS = (
    Meaning("start", "start/started/begin/began/opened/installed/reported/начало/beginn", _WHEN, "time"),
    Meaning("start", "from", _WHEN + " age", "time"),
    Meaning("start", f"{_INSTALL}/open/created/raised/down/начала/début, in service, out service", _WHEN, "time", 1),
    Meaning("start", "actstart/startdate/starttime/tstart/von/einbaudatum", _WHEN, "time", 1),
    Meaning(
        "end", "end/ended/finish/finished/closed/completed/restored/removed/stop/конец/окончание/ende", _WHEN, "time"
    ),
    Meaning("end", "to", f"{_JOB} {_DATE}"),
    Meaning("end", "to", f"{_STAMP} {_METER} age", "time"),
    Meaning("end", f"{_REMOVE}/close/completion/resolved/repaired/fixed/up/stopped/окончания/fin", _WHEN, "time", 1),
    Meaning("end", "actfinish/enddate/endtime/tstop/bis/until/ausbaudatum", _WHEN, "time", 1),
    Meaning("end", "returned/return/back to/in service", _WHEN, "time", 1),
    Meaning("event", f"{_FAIL}/fault/ausfalldatum", _WHEN, "time"),
    Meaning(
        "last_good",
        "last/previous/prior good/ok/pass/passed/working/inspection/inspected/check/checked, "
        "lower/left, interval start",
        f"{_AGE} {_STAMP} seen known inspection check bound limit endpoint",
        "time",
    ),
    Meaning(
        "first_bad",
        f"found/first/detected/discovered {_FAIL}/bad/cracked/faulty, upper/right, interval end",
        f"{_AGE} {_STAMP} seen found inspection check bound limit endpoint",
        "time",
    ),
    Meaning(
        "entry",
        "entry/entered/enter/truncation/truncated/eintrittsalter, start/initial/starting/begin age, age in, "
        "observed/monitored/watched/tracked from/since, first observed/seen, "
        "observation/monitoring/study/records/tracking start/began/begin/started",
        f"{_AGE} {_DATE} left into delayed observation study",
        "time",
    ),
    Meaning("failed", f"{_FAIL}/event/observed/delta/closed/completed/finished/ended/done", f"{_FLAG} occurred did"),
    Meaning("failed", f"{_RUN}/open/ongoing, in service, in operation, in use", _FLAG),
    Meaning("failed", f"not/no/non {_FAIL}/censored, failures/events", _FLAG),
    Meaning(
        "status", "status/state/outcome/статус/состояние/zustand", "code job repair work order wo f s or end final"
    ),
    Meaning("status", f"{_FAIL}/f {_RUN}/s/c, event type, censoring type/code", "or status state", rank=1),
    Meaning("cause", f"{_FAIL}, {_FAIL} mode/cause/code/type/reason/mechanism/description", "root"),
    Meaning(
        "cause", f"cause/reason/fault/defect/причина/ursache, {_REMOVE} reason/cause/type/code", "root for", rank=1
    ),
    Meaning(
        "count",
        f"count/freq/frequency/multiplicity/occurrences/häufigkeit/частота, {_COUNT} {_THINGS}",
        f"{_THINGS} in n",
    ),
    Meaning("count", f"how many, group size, {_COUNT} in state", _THINGS),
    Meaning(
        "quantity",
        "quantity/qty/n/units/items/pieces/pcs/anzahl/stück/menge/количество/quantité/cantidad/stückzahl, кол во",
        "pcs ea шт",
    ),
    Meaning(
        "failures",
        f"failures/failed/fails/deaths/отказы/ausfälle, {_COUNT} {_FAIL}/failures/failing",
        f"{_COUNT} {_THINGS} unit device drive disk",
    ),
    Meaning(
        "exposure",
        "exposure/total/cumulative/accumulated/aggregate/fleet/unit/device/drive/disk/machine/vehicle/equipment/asset",
        "exposure total cumulative accumulated fleet unit device drive operating operation run running time in service",
        "time",
    ),
    Meaning("order", _ORDER, f"{_ORDER} work service number no nr num id key ref"),
    Meaning(
        "censored_count",
        f"suspensions/suspended/censored/withdrawn/withdrawals, {_COUNT} removed",
        f"{_COUNT} {_THINGS}",
    ),
)

DURATION = word_set(
    "time times duration life lifetime lifespan ttf tbf ttr age downtime uptime runtime elapsed tsn tso tsi tat "
    "turnaround наработка время длительность dauer lebensdauer laufzeit standzeit durée duración"
)
ABOUT_A_DURATION = DURATION | word_set(
    f"{_FAIL} {_RUN} {_JOB} {_REMOVE} failures repairs to in at on or between since until before new run operation "
    "down up total spent taken length end exit last observed part unit use restore survival t column value "
    "mttr mtbf mttf overhaul wing detect open stop ремонта out до отказа"
)
NO_DURATION = word_set(
    f"{_METER} currency cost costs price rate wage % planned plan estimated estimate est scheduled "
    "target budget due remaining left next warranty zone stamp"
)
NOT_ACTUAL = word_set("planned plan estimated est scheduled target due expected promised")
PER_ROW = word_set("per-job per-repair per-failure per-event per-outage per-unit per-order per-incident")
NO_CLOCK = (DURATION - {"time", "время"}) | word_set(
    "repair labour labor spent taken travel response total wait down to work job outage"
)
UNIT = word_set("unit units uom einheit")
SURVIVORS = word_set("survivors surviving survived running working remaining removed risk")
TOTAL = word_set("total sum summe gesamt cumulative сумма")
ROW_NUMBERS = word_set("n no number num entry item items unit units")
JOBS = word_set("repairs outages incidents orders breakdowns")
OF_READINGS = word_set("at total engine")
CALENDAR_LABELS = word_set("year month week day hour год jahr")

DATE = word_set(_DATE)
STAMP = word_set(_STAMP)
METER = word_set(_METER)
INSTALL = word_set(_INSTALL)
REMOVE = word_set(_REMOVE)
FAIL = word_set(_FAIL)
RUN = word_set(f"{_RUN} open ongoing service operation use")
NEGATION = word_set("not no non never без")
COUNT = word_set(f"{_COUNT} freq frequency many population amount")
NUMBER = word_set("number no num n")
INSPECTION = word_set("inspection inspected readout checked found discovered detected")
ENTRY = word_set(
    "entry entered enter trunc truncation truncated initial start began acquired acquisition purchase purchased "
    "bought first prior previous handover takeover baseline"
)
OF_GAPS = word_set("between tbf ttf life lifetime gap interval duration since uptime")
OF_LIVES = word_set("life lifetime lifespan ttf tbf age uptime between since before tsn tso tsi наработка lebensdauer")
OF_REPAIRS = word_set("repair repairs ttr mttr ремонт ремонта reparatur")
OF_JOBS = OF_REPAIRS | word_set(
    "downtime down outage job work order wo wonum workorder ticket incident opened closed reported restored completed "
    "resolved technician labour labor material materials turnaround tat auftrag простой заявка"
)
ASSETS = word_set(
    "asset truck vehicle bus tram train loco locomotive car aircraft tail ship vessel machine equipment unit system "
    "engine turbine pump compressor generator crane lift elevator press robot serial sn tag vin registration id "
    "maschine anlage fahrzeug машина"
)
NOT_UNITS = word_set(
    "serial part order wo job ticket id row line item model lot batch tag asset site phone cycle cycles starts "
    "landings repairs repair previous prior overhauls technicians people workers staff crew used ordered issued"
)

ENDED_CELLS = frozenset(
    {"failed", "failure", "fail", "closed", "done", "complete", "completed", "finished", "отказ"}
    | {"close", "comp", "resolved", "teco", "clsd"}
)
RUNNING_CELLS = frozenset(
    {"censored", "suspended", "suspension", "running", "still running", "open", "ongoing", "in service"}
    | {"in progress", "inprg", "working", "right censored", "right-censored"}
)
CANCELLED_CELLS = word_set("cancelled canceled voided rejected duplicate deleted storniert annulé отменен отменена")
# Under any header but a status, these may be something else.
CANCELLED_CODES = word_set("void cancel can canc cncl cnld dlfl")
# In a log of jobs these describe the asset, and say nothing of whether the job has ended.
DEAD_CELLS = FAIL | word_set("event defective faulty defekt exact uncensored")
ALIVE_CELLS = word_set(f"{_RUN} ok good active operational intact survivor surviving susp right работает läuft") | {
    "in use",
    "in operation",
    "in-service",
    "not failed",
    "no failure",
    "still working",
    "still in service",
}
OF_FAILURES = FAIL | word_set("event defective faulty defekt censored cens censor suspended suspension survived")
FOUND_CELLS = frozenset({"left", "left censored", "left-censored"})
# In a header over yes and no.
CONDITIONS = DEAD_CELLS | ALIVE_CELLS | REMOVE | word_set("still pass passed cracked worn leaking damaged")
PLANNED_CELLS = word_set(
    "planned preventive preventative scheduled pm upgrade upgraded modification overhaul opportunistic retired sold "
    "nff expired cannibalised cannibalized"
)

HEADER_WORDS = (
    DURATION
    | {word for word in HOURS_PER_UNIT if word.endswith("s") and len(word) > 2}
    | word_set("часы status event observed from to censored suspended running").union(
        FAIL, *(meaning.vocabulary for meaning in MEANINGS if meaning.role in ("start", "end") and not meaning.rank)
    )
)
"""What tells a header from a title."""
