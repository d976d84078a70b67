import datetime as dt

import openpyxl
import pytest

from meandyn import InputError, load_scenario
from tests.meandyn.records.files import durations_in


def book_of(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


@pytest.fixture
def log_in(tmp_path):
    def read(book, **options):
        book.save(tmp_path / "log.xlsx")
        return durations_in(tmp_path / "log.xlsx", **options).short

    return read


@pytest.fixture
def parts_in(tmp_path):
    def load(book):
        book.save(tmp_path / "parts.xlsx")
        (tmp_path / "s.toml").write_text(
            'units = 2\nparts_file = "parts.xlsx"\ncrews.shop.size = 1\n', encoding="utf-8"
        )
        return load_scenario(tmp_path / "s.toml").parts

    return load


def test_faults_matter_only_in_the_cells_that_are_used(log_in):
    book = book_of(["Hours", "Cost", "Ratio"], [2, "=A2*80", "#DIV/0!"], [5, "=A3*80", 1.5], ["Total", "=SUM(B2:B3)"])
    book.create_sheet("Far")["XFD1000000"] = "=1+1"
    assert log_in(book) == "2 5"


@pytest.mark.parametrize("cell", ["#N/A", "=1+1"])
@pytest.mark.parametrize("header", ["Failed", "Count", "Entry age"])
def test_a_fault_does_not_hide_its_column(log_in, header, cell):
    with pytest.raises(InputError, match="cell B2"):
        log_in(book_of(["Life (h)", header], [5, cell], [7, cell]))


@pytest.mark.parametrize("days", [0.5, 1, 1.25, 59.5, 61.25, 400.5])
@pytest.mark.parametrize("form", ["h:mm", "[h]:mm"])
def test_long_durations(log_in, form, days):
    book = book_of(["Duration"], [days])
    book.active["A2"].number_format = form
    assert float(log_in(book)) == 24 * days


@pytest.mark.parametrize(("value", "form"), [(0.02, "0.0%"), (0.02, "0%"), (2, "General"), (2, '0"%"')])
def test_a_percentage_is_what_the_cell_shows(parts_in, value, form):
    book = book_of(["Part", "AFR (%)", "MTTR"], ["disk", value, 4])
    book.active["B2"].number_format = form
    assert parts_in(book)["disk"].life.average == pytest.approx(50 * 8760)


def test_a_heading_merged_over_columns_is_part_of_their_names(parts_in):
    book = book_of(["Pumps"], ["Part", "MTBF", "Repair"], [None, None, "Time (d)", "Cost"], ["pump", 900, 2, 70])
    for cells in ("A1:D1", "A2:A3", "B2:B3", "C2:D2"):
        book.active.merge_cells(cells)
    pump = parts_in(book)["pump"]
    assert (pump.repair[0].time.average, pump.repair[0].cost, pump.price) == (48, 70, 0)


def test_dates_and_clocks_in_cells_of_their_own(log_in):
    day = dt.date(2025, 3, 3)
    book = book_of(["Start date", "Start time", "End date", "End time"], [day, dt.time(8, 15), day, dt.time(10)])
    assert log_in(book) == "1.75"


def test_a_number_typed_as_text_can_be_ambiguous(log_in):
    with pytest.raises(InputError, match="--decimal"):
        log_in(book_of(["Hours"], ["2.000"]))
    assert log_in(book_of(["Hours"], ["2.000"]), decimal="comma") == "2000"


def test_a_workbook(tmp_path):
    start = dt.datetime(2025, 3, 4, 8)
    jobs = [None, start, "2025-03-04 09:30"], [None, start, start + dt.timedelta(2)]
    book = book_of(["Jobs"], [], [None, "Start", "End"], *jobs)
    book.save(tmp_path / "log.xlsx")
    assert durations_in(tmp_path / "log.xlsx").hours == [1.5, 48]
    book.active["XFD1000000"] = 1
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(InputError, match="limit"):
        durations_in(tmp_path / "log.xlsx")


def test_a_formula_with_no_saved_value_is_not_an_empty_cell(log_in):
    with pytest.raises(InputError, match="cell A2"):
        log_in(book_of(["hours"], ["=1+1"]))
