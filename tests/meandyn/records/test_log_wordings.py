"""Logs as different trades lay them out. All are invented; " | " parts the rows."""

import re

import pytest

from meandyn import InputError

DAY = "2025-03-03"
TRUCKS = "A,100,1 | A,230,1 | A,310,1 | A,400,0 | B,140,1 | B,220,1 | B,400,0"
TRUCK_LIVES = "100 130 80 90+ 140 80 180+"

READ = [
    # Counts
    ("Hours,Failed,No. of units | 10,1,2 | 30,0,7", "2x10 7x30+"),
    ("Number in State,State F or S,State End Time | 2,F,10 | 7,S,30", "2x10 7x30+"),
    ("Time (h),Censor,Freq | 10,F,2 | 30,C,7", "2x10 7x30+"),
    ("life_hours,event,n | 10,1,2 | 30,0,7 | 40,0,0", "2x10 7x30+"),
    ("Laufzeit (Stunden);Ausfall;Anzahl | 10;ja;2 | 30;nein;7", "2x10 7x30+"),
    ("Наработка, ч;Отказ;Кол-во | 10;да;2 | 30;нет;7", "2x10 7x30+"),
    ("Repair time (h),Frequency | 1,12 | 2,5", "12x1 5x2"),
    ("Hours,# Units,Status | 10,2,Failed | 30,7,Running", "2x10 7x30+"),
    ("Hours,Failures,Suspensions | 10,2,0 | 30,1,7", "2x10 30 7x30+"),
    ("No.,Hours,Failed | 1,10,1 | 2,30,0 | 3,20,1", "10 30+ 20"),
    ("Unit,Serial number,Hours,Failed | 1,4411,10,1 | 2,4412,30,0 | 3,4419,20,1", "10 30+ 20"),
    ("Hours,Failed,N | 10,1,1 | 30,0,7 | 40,0,20", "10 7x30+ 20x40+"),
    # Flags
    ("Hours,Event (censored) | 10,0 | 30,1", "10 30+"),
    ("Hours,Status (F=failed/S=survived) | 10,F | 30,S", "10 30+"),
    ('Hours,"Censored (1=failed, 0=suspended)" | 10,1 | 30,0', "10 30+"),
    ("Hours,Status (0 = failure; 1 = censored) | 10,0 | 30,1", "10 30+"),
    ("Hours,Code [1=running/2=failed] | 10,2 | 30,1", "10 30+"),
    ("Hours,Event (failed=1) | 10,1 | 30,0", "10 30+"),
    ("Hours,Status (1 if censored) | 10,0 | 30,1", "10 30+"),
    ("Hours,Censored (1=yes) | 10,0 | 30,1", "10 30+"),
    ("Hours,Indicator (1 = still running) | 10,0 | 30,1", "10 30+"),
    ('Hours,"Status (1=cracked, 0=not failed)" | 10,1 | 30,0', "10 30+"),
    ('Hours,"Status (0=worn out, 1=no failure yet)" | 10,0 | 30,1', "10 30+"),
    ('Hours,"Shift (1=day, 2=night)" | 10,1 | 30,2', "10 30"),
    ("Hours,Still in service? | 10,N | 30,Y", "10 30+"),
    ("Hours,Not failed | 10,0 | 30,1", "10 30+"),
    ("Hours,Survived (Y/N) | 10,N | 30,Y", "10 30+"),
    ("Hours,F/S | 10,F | 30,S", "10 30+"),
    ("Hours,Failed,Censored | 10,1,0 | 30,0,1", "10 30+"),
    ("Hours,Condition | 10,Broken | 30,OK", "10 30+"),
    ("Hours,Failure mode | 10,leak | 30, | 20,none", "10 30+ 20+"),
    ("Hours,Failure mode | 10,leak | 30,Suspended", "10 30+"),
    ("Hours,Censoring | 10,exact | 30,right | 20,left", "10 30+ 0..20"),
    ("Hours,Position,State | 10,Left,TX | 30,Right,CA | 20,Left,NY", "10 30 20"),
    ("Event,Hours | " + " | ".join(f"{row},7" for row in range(1, 7)), "7 7 7 7 7 7"),
    ("Hours,Bearing no.,Frequency (Hz),Failed | 10,2,50,1 | 30,2,60,0", "10 30+"),
    ("Job,Downtime (h),Cause | 1,10,leak | 2,30,", "10 30"),
    ("Job,Repair hours,Asset status | 1,10,Active | 2,30,Active", "10 30"),
    ("Job,Repair hours,Status | 1,10,CLOSE | 2,30,INPRG", "10 30+"),
    # Late entry
    ("Age at entry (d),Age at exit (d),Failed | 1,2,1 | 0,3,0", "24>48 72+"),
    ("Start age,End age,Event | 5,10,1 | 8,30,0", "5>10 8>30+"),
    ("Hours,Failed,Hours at start of monitoring | 10,1,5 | 30,0,", "5>10 30+"),
    ("Life (days),Failed,Truncation | 2,1,1 | 3,0,0", "24>48 72+"),
    ("Entry,Hours,Failed | 1,10,1 | 2,30,0 | 3,20,1", "10 30+ 20"),
    (
        "Commissioned,Observed from,Retired | 2020-01-01,2020-01-03,2020-01-05 | 2020-01-04,2020-01-03,2020-01-06",
        "48>96 48",
    ),
    # Inspections
    ("Last OK (h),Found failed (h) | 10,20 | ,15 | 30, | 12,12", "10..20 0..15 30+ 12"),
    ("lower,upper | 10,20 | 30,Inf", "10..20 30+"),
    ("From (h),To (h),Failures | 0,10,2 | 10,20,3", "2x0..10 3x10..20"),
    (
        "Installed,Last inspection,Found failed | 2020-01-01,2020-01-03,2020-01-05 | 2020-01-01,2020-01-04,",
        "48..96 72+",
    ),
    # Readings, dates and clocks
    ("Hours at install,Hours at removal | 41000,42200 | 45000,45300", "1200 300"),
    ("SMU fitted,SMU removed,Failed | 21000,23000,Y | 100,400,N", "2000 300+"),
    ("Meter start,Meter end | 45700,45900", "200"),
    ("Install date,Failure date | 2020-01-01,2020-01-03 | 2020-01-02,", "48 24+"),
    (f"Failed at,Restored at | {DAY} 08:00,{DAY} 09:30", "1.5"),
    (f"Start date,Time,End date,Time | {DAY},22:30,2025-03-04,01:00", "2.5"),
    (f"Date opened,Time opened,Date closed,Time closed | {DAY},0830,{DAY},1015", "1.75"),
    (f"Date down,Time down,Date up,Time up | {DAY},8:30 PM,2025-03-04,1:00 AM", "4.5"),
    (f"Date,Start time,End time | {DAY},22:30,01:00 | {DAY},08:00,09:00", "2.5 1"),
    (f"Date,Time,Downtime (min) | {DAY},08:15,90", "1.5"),
    (f"Date,Duration | {DAY},01:30 | {DAY},08:15", "1.5 8.25"),
    (f"Date,Time to repair | {DAY},01:30 | {DAY},08:15", "1.5 8.25"),
    (f"Planned start,Actual start,Actual finish | 2025-03-01,{DAY} 08:00,{DAY} 10:00", "2"),
    ("Start (yy-mm-dd),End (yy-mm-dd) | 25-03-03,25-03-04", "24"),
    ("Start,End | 20250303,20250305", "48"),
    ("Start,End | 2025-03-09 01:00 EST,2025-03-09 04:00 EDT", "2"),
    ("Start,End | 2025-03-03 08:00 IST,2025-03-03 09:00 IST", "1"),
    ("Start,End | 2025-03-03 08:00Z,2025-03-03 11:00 CET+01:00 | 2025-03-03 08:00Z,3 Mar 2025 11:00 UTC +2", "2 1"),
    ("Elapsed | 1d 2h 30m | 1.02:00:00 | 2 days 01:00:00", "26.5 26 49"),
    ("Year,Cost per hour,Estimated hours,Actual hours | 2024,80,3,5", "5"),
    ("Duration,Day(s) open | 2,x", "2"),
    ("Day(s) | 2", "48"),
    (f"Date,Down time | {DAY},01:15 | {DAY},00:45", "1.25 0.75"),
    (f"Start date,Start hour,End date,End hour | {DAY},8,2025-03-04,12", "28"),
    # Totals
    ("Job,Hours | 1,2 | 2,4 | 3,1 | 3 jobs,7", "2 4 1"),
    ("Asset,Hours,Source | A,2,x | B,4,x | ,6,x", "2 4"),
    ("Hours,Job | 2,a | 4,b | 1,c | 7,", "2 4 1"),
    ("lower,upper | 100,500 | 500,1000 | ,1500", "100..500 500..1000 0..1500"),
    ("Asset,Hours | A,2 | B,3 | ,5 | C,1 | D,4 | ,2", "2 3 5 1 4 2"),
    ("Job,Asset,Hours | 1,A,2 | 2,B,5 | ,Total downtime,7", "2 5"),
    ("Asset,Hours | A,2 | A,5 | A Total,7 | B,1 | B,3 | B Total,4 | Grand Total,11", "2 5 1 3"),
    ("Asset,Hours | A,2 | B,5 | C,2 | ,9 | ,3", "2 5 2"),
    ("Asset,Hours | A,2 | B,5 | C,7", "2 5 7"),
    ("Asset,Hours | A,2 | B,5 | ,8", "2 5 8"),
    ("Truck,Hours between failures | A,1 | A,2 | A,3 | A,4 | B,2 | B,3 | B,5", "1 2 3 4 2 3 5"),
]

ASKED = [
    ("Hours,Failed,Number of bearings | 10,1,2 | 30,0,7", {"count": "Number of bearings"}, "2x10 7x30+"),
    ("Hours,Failed,Number of pumps | 10,1,2 | 30,0,7", {"count": "Number of pumps"}, "2x10 7x30+"),
    ("Hours,Failed,Pump count | 10,1,2 | 30,0,7", {"count": "Pump count"}, "2x10 7x30+"),
    ("WO,Life (h),Qty | 1,10,2 | 2,30,7", {"count": "none"}, "10 30"),
    ("Hours,Failures | 10,2 | 30,3", {"count": "Failures"}, "2x10 3x30"),
    ("From,To,Failures,Survivors | 0,10,2,0 | 10,20,3,9", {"censored_count": "Survivors"}, "2x0..10 3x10..20 9x20+"),
    ("Time to repair (h),Number of repairs | 1,4 | 2,7", {"count": "Number of repairs"}, "4x1 7x2"),
    ("Hours,Active | 10,0 | 30,1", {"ended": "0"}, "10 30+"),
    (f"Hours,Failure date | 10,{DAY} | 30,", {"failed": "Failure date"}, "10 30+"),
    ("Life (h),Removal | 10,Unscheduled | 30,Scheduled", {"ended": "Unscheduled"}, "10 30+"),
    ("time,event,start | 10,1,5 | 30,0,8", {"entry": "start"}, "5>10 8>30+"),
    ("Machine,Hours at failure | A,1 | A,3 | A,7 | B,2 | B,5", {"asset": "Machine"}, "1 2 4 2 3"),
    (f"Date,Call time,Lift | {DAY},08:00,A | {DAY},18:30,A", {"asset": "Lift", "end_clock": "Call time"}, "10.5 0+"),
    (f"Date,Time,Lift | {DAY},800,A | {DAY},1830,A", {"asset": "Lift"}, "10.5 0+"),
    (f"Start date,Start time,End date | {DAY},08:00,2025-03-04", {"end_clock": "none"}, "16"),
    ("time,status | 10,2 | 30,1", {"ended": "2"}, "10 30+"),
    ("Hours,State | 10,1 | 30,0", {"failed": "State"}, "10 30+"),
    ("Hours,Status | 10,U/S | 30,SERV", {"ended": "U/S"}, "10 30+"),
    ("Hours,Failed/Censored | 10,1 | 30,0", {"ended": "1"}, "10 30+"),
    ("Hours,Replaced | 10,yes | 30,no", {"failed": "Replaced"}, "10 30+"),
    ("Hours,Seal failed | 10,yes | 30,no", {"failed": "Seal failed"}, "10 30+"),
    ("Hours,Type | 10,F | 30,S", {"failed": "Type"}, "10 30+"),
    ("Hours,Result | 10,failed | 30,sold | 20,running", {"ended": "failed"}, "10 30+ 20+"),
    ("Hours,Failure cause | 10,leak | 30,preventive swap | 20,", {"ended": "leak"}, "10 30+ 20+"),
    ("Hours,Reason | 10,leak | 30,", {"failed": "Reason"}, "10 30+"),
    ("TSI (h),Removal type | 10,Unscheduled | 30,Scheduled", {"ended": ["Unscheduled"]}, "10 30+"),
    (
        "Installed,Removed,Reason | 2020-01-01,2020-01-02,worn | 2020-01-01,2020-01-03,moved",
        {"ended": "worn"},
        "24 48+",
    ),
    ("Age,Failed,Age when acquired | 10,1,5 | 30,0,8", {"time": "Age", "entry": "Age when acquired"}, "5>10 8>30+"),
    ("tstart,tstop,status | 5,10,1 | 8,30,0", {"entry": "tstart", "time": "tstop"}, "5>10 8>30+"),
    ("From (h),To (h) | 5,10 | 8,30", {"last_good": "From", "first_bad": "To"}, "5..10 8..30"),
    ("Start (h),End (h) | 5,10 | 8,30", {"start": "Start", "end": "End"}, "5 22"),
    ("Installed,Removed | 21500,24100", {"unit": "h"}, "2600"),
    ("Installed,Removed | 1995,1997", {"unit": "years"}, "17520"),
    ("Installed (km),Removed (km) | 1000,6000", {"unit": "0.02 h"}, "100"),
    ("Installed (h),Removed (h) | 10,30 | 30,", {"as_of": "45"}, "20 15+"),
    ("Cycles | 100", {"unit": "2 h"}, "200"),
    ("Life (1000 h) | 2", {"unit": "1000 h"}, "2000"),
    ("Age at inspection (h),Failed | 10,1 | 30,0", {"first_bad": "Age at inspection"}, "0..10 30+"),
    ("Last inspected,Time,State | 5,10,F | 8,30,S", {"last_good": "Last inspected"}, "5..10 30+"),
    (f"Bus,Hours,Failed | {TRUCKS}", {"asset": "Bus"}, TRUCK_LIVES),
    (f"Rig,Operating hours,Event | {TRUCKS}", {"asset": "Rig"}, TRUCK_LIVES),
    (f"Bus,Hour meter,Failed | {TRUCKS}", {"asset": "Bus"}, TRUCK_LIVES),
    (f"Bus,Hours,Failed | {TRUCKS}", {"asset": "none"}, "100 230 310 400+ 140 220 400+"),
    ("Pump,Hours | A,10 | A,25 | A,31 | A,50 | B,4 | B,9 | B,30", {"asset": "Pump"}, "10 15 6 19 4 5 21"),
    (
        "Lift,Failure date | A,2020-01-01 | B,2020-01-02 | A,2020-01-04 | B,2020-01-07",
        {"asset": "Lift"},
        "72 72+ 120 0+",
    ),
    (f"Date,Time,Lift | {DAY},08:00,A | {DAY},18:30,A", {"asset": "Lift"}, "10.5 0+"),
    (f"Date,Failure time,Lift | {DAY},08:00,A | {DAY},18:30,A", {"time": "Failure time"}, "8 18.5"),
    ("Asset,Downtime hours per month | A,5", {"time": "Downtime hours per month", "unit": "h"}, "5"),
    (f"Start,End,Called | {DAY},2025-03-04,08:00", {"start_clock": "Called", "end_clock": "none"}, "16"),
    ("Installed,Failed on,Removed | 2020-01-01,2020-01-02,2020-01-05", {"end": "Failed on"}, "24"),
    ("Start,End | 24/12/30,25/01/02 | 25/01/05,25/01/06", {"dates": "ymd"}, "72 24"),
    ("Start,End | 2025-03-03 08:00 IST,2025-03-03 09:00Z", {"timezone": "utc+2"}, "3"),
]

WARNED = [
    ("Work order,Downtime (h),Material,Qty | 1,2,seal,4 | 2,5,bolt,12", "'Qty'.*--count", "2 5"),
    ("Hours,Failed,Bearings | 10,1,2 | 30,0,7", "'Bearings'.*--count", "10 30+"),
    ("Life (h),Failed,Number of repairs | 10,1,2 | 30,0,7", "'Number of repairs'.*--count", "10 30+"),
    (f"WO,Status,Start,End | 1,X4,{DAY},2025-03-04 | 2,X5,{DAY},2025-03-05", "'Status'.*--where", "24 48"),
    (f"Start,End,Run hours | {DAY},2025-03-04,8", "'Run hours'.*--time", "24"),
    (f"Start,End,Failure mode | {DAY},2025-03-04, | {DAY},2025-03-05,leak", "'Failure mode'.*--failed", "24 48"),
    ("Start,End | 45700,45702", "numbers for dates.*--unit", "48"),
    ("time,event,t0 | 10,1,5 | 30,0,8", "'t0'.*--entry", "10 30+"),
    ("Hours,Failed,Total | 10,1,1 | 30,0,70", "'Total'.*--count", "10 30+"),
    ("Hours,Failed | 10, | 30,", "'Failed' is empty", "10 30"),
    ("Job,Wrench time | 1,3", "'wrench'.*--time", "3"),
]


def lines(rows):
    return rows.replace(" | ", "\n") + "\n"


@pytest.mark.parametrize(("rows", "durations"), READ)
def test_a_plain_log_is_read_with_no_option(log, rows, durations):
    assert log(lines(rows)).short == durations


@pytest.mark.parametrize(("rows", "options", "durations"), ASKED)
def test_a_doubtful_log_is_asked_about_and_the_option_named_settles_it(log, rows, options, durations):
    with pytest.raises(InputError, match=f"--{next(iter(options)).replace('_', '-')}"):
        log(lines(rows))
    assert log(lines(rows), **options).short == durations


@pytest.mark.parametrize(("rows", "warning", "durations"), WARNED)
def test_a_column_that_only_might_matter_draws_a_warning(log, rows, warning, durations):
    read = log(lines(rows))
    assert read.short == durations
    assert re.search(warning, " ".join(read.notes))


@pytest.mark.parametrize(
    ("rows", "options", "durations"),
    [
        ("Hours,Failed,Qty | 10,1,2 | 30,0,7", {"failed": "none", "count": "None"}, "10 30"),
        ("Hours,Site,Kind | 1,N,a | 2,S,a | 3,E,a | bad,N,b", {"where": ["site=n,s", "Kind!=b"]}, "1 2"),
        ("Hours,Mode | 1,seal | 2,motor | 3,PM | 4,", {"failed": "Mode", "running": "pm"}, "1 2 3+ 4+"),
        ("Hours,Mode | 1,seal | 2,motor | 3,PM", {"ended": "seal,motor"}, "1 2 3+"),
        ("Kind,Start,End | a,2020-01-01, | b,2020-01-01,2020-01-03", {"where": "Kind=a"}, "48+"),
        (f"Bus,Hours,Failed | {TRUCKS}", {"asset": "Bus", "skip_first_life": True}, "130 80 90+ 80 180+"),
        ("Bus,Hours,Now | A,30,50 | A,10,50 | B,,20", {"asset": "Bus", "time": "Hours", "end": "Now"}, "20 20+ 10 20+"),
        (
            "Bus,Part,Hours | A,x,10 | A,y,15 | A,x,30",
            {"asset": "Bus", "by": "Part", "as_of": "40"},
            "10 20 10+ 15 25+",
        ),
        (
            "Lift,Start,End | A,2020-01-01,2020-01-02 | A,2020-01-05,2020-01-06",
            {"asset": "Lift", "as_of": "2020-01-10"},
            "72 96+",
        ),
        (
            "Lift,Installed,Failed on | A,2020-01-01,2020-01-03 | A,2020-01-01,2020-01-04 | B,2020-01-02,",
            {"asset": "Lift"},
            "48 24 0+ 48+",
        ),
    ],
)
def test_the_user_can_say_it(log, rows, options, durations):
    assert log(lines(rows), **options).short == durations


@pytest.mark.parametrize(
    ("rows", "options", "words"),
    [
        ("Hours,Failed,Count | 10,1,2 | 30,0, | 5,1,3", {}, "row 3: the count is missing in column 'Count'"),
        ("Hours,Failed,Count | 10,1,2 | 30,0,2.5", {}, "row 3: .*'Count'.*not a whole number"),
        ("Age,Entry age | 10,12 | 30,5", {}, "row 2: it enters after it ends"),
        ("Last good,First bad | 10,5 | 1,2", {}, "row 2: it is seen failed before"),
        ("Hours,Site | 1,north", {"where": "Site=nroth"}, "never holds 'nroth'; did you mean 'north'"),
        ("Hours,Mode | 1,seal", {"failed": "Mode", "ended": "sael"}, "'Mode' never holds 'sael'"),
        (
            f"Start date,Start time,End date,End time | {DAY},08:00,{DAY}, | {DAY},08:00,{DAY},09:00",
            {},
            "time of day is missing.*'End time'",
        ),
    ],
)
def test_errors_name_the_row_or_the_value(log, rows, options, words):
    with pytest.raises(InputError, match=words):
        log(lines(rows), **options)
