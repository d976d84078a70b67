"""The page in headless Chromium, worked as a planner works it."""

import json

import openpyxl
import pytest
from playwright.sync_api import expect

from meandyn.examples import example_files
from tests.compare.explore.browsing import CHROMIUM, browsing, choose, download, field, press, serving, upload, verdict

pytestmark = [pytest.mark.slow, pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")]

SMALL_DEPOT = example_files("small-depot")[0]


def open_tab(page, name):
    page.get_by_role("tab", name=name).click()


def test_the_whole_way_from_an_export(cli, tmp_path):
    orders = example_files("vans")[1].read_text(encoding="utf-8")
    export, sheet = tmp_path / "orders.csv", tmp_path / "sheet.csv"
    export.write_text(orders.replace("Breakdown", "Z1").replace("Inspection", "Z2"), encoding="utf-8")
    sheet.write_text("Part,Essential\nbrakes,A\ndoors,B\nelectrics,A\ngearbox,A\n", encoding="utf-8")
    before = export.read_bytes()
    with serving() as address, browsing(address) as page:
        upload(page, "Work-order export", export)
        upload(page, "Parts sheet", sheet)
        press(page, "Read the export")
        expect(page.get_by_role("combobox")).to_have_count(2)
        choose(page, "Essential", "a", "b")
        choose(page, "Type", "Z1")
        press(page, "Go on")

        facts = {"units": "30", "people": "two", "shift, days": "Mon-Fri", "shift, hours": "07:00-15:30", "wage": "45"}
        for name, text in facts.items():
            page.get_by_label(name).fill(text)
        press(page, "Go on")
        expect(page.get_by_role("alert").filter(has_text="two")).to_be_visible()
        page.reload()
        expect(page.get_by_label("wage")).to_have_value("45")
        page.get_by_label("people").fill("2")
        press(page, "Go on")
        expect(verdict(page)).to_contain_text("Drafted 4 parts")

        open_tab(page, "Result")
        field(page, "crews.workshop.size").fill("3")
        expect(page.get_by_text("crews.workshop.size = 3 (was 2)")).to_be_visible()
        headline = verdict(page).inner_text()
        simulated = page.get_by_role("row").filter(has=page.get_by_role("cell", name="Simulation", exact=True))
        figure = simulated.first.get_by_role("cell").nth(1).inner_text()
        scenario = download(page, "Download the scenario", tmp_path)
        assert headline in download(page, "Download the report", tmp_path).read_text(encoding="utf-8")
        assert openpyxl.load_workbook(download(page, "Download the workbook", tmp_path)).sheetnames

        open_tab(page, "Options")
        page.get_by_label("Name of the option").fill("Third mechanic")
        press(page, "Keep")
        expect(field(page, "crews.workshop.size")).to_have_value("2")
        press(page, "Compare with today's")
        expect(verdict(page)).to_contain_text("Third mechanic")

        open_tab(page, "Cheapest plan")
        field(page, "target.operable").fill("96%")
        press(page, "Find the cheapest plan")
        press(page, "Enter this plan")
        expect(field(page, "crews.workshop.size")).to_have_value("3")
        field(page, "units").fill("31")
        expect(page.get_by_text("The last search was for other inputs.")).to_be_visible()
    assert figure in cli("validate", scenario)
    assert export.read_bytes() == before


def test_a_search_can_be_stopped():
    with serving(example_files("exchange")[0]) as address, browsing(address) as page:
        open_tab(page, "Cheapest plan")
        press(page, "Find the cheapest plan")
        press(page, "Stop")
        expect(verdict(page)).to_contain_text("interrupted")


def test_bad_input_stands_beside_its_field_and_outlasts_a_reload(cli):
    message = cli("validate", SMALL_DEPOT, "--set", "crews.shop.size=-1", status=2).strip().partition(".toml: ")[2]
    with serving(SMALL_DEPOT) as address, browsing(address) as page:
        expect(verdict(page)).to_contain_text("misses")
        field(page, "parts.controller.life").fill("30 d")
        field(page, "crews.shop.size").fill("-1")
        beside = page.locator('[data-key="crews.shop.size"]').get_by_role("alert")
        expect(beside).to_have_text(message)
        expect(verdict(page)).to_have_count(0)
        page.reload()
        expect(beside).to_have_text(message)
        expect(field(page, "parts.controller.life")).to_have_value("30 d")


def test_the_keyboard_alone_opens_an_example_and_moves_a_slider():
    def tab_to(name):
        for _ in range(40):
            page.keyboard.press("Tab")
            if name in page.evaluate(
                "document.activeElement.closest('[role=slider], [role=tab], button')?.outerHTML ?? ''"
            ):
                return
        pytest.fail(f"Tab never reaches {name}")

    with serving() as address, browsing(address) as page:
        expect(page.get_by_text("From an example")).to_be_visible()
        tab_to("Open the example")
        page.keyboard.press("Enter")
        expect(verdict(page)).to_be_visible()
        tab_to("Spares, slider")
        page.keyboard.press("ArrowRight")
        expect(page.get_by_text("parts.controller.spares = 5 (was 4)")).to_be_visible()
        tab_to("Result")
        page.keyboard.press("ArrowRight")
        page.keyboard.press("Enter")
        expect(page.get_by_label("Name of the option")).to_be_visible()


def test_an_uploaded_scenario_reads_only_uploads_and_its_names_stay_text(tmp_path):
    name = "<img src=x onerror=alert(1)> {{1+1}}"
    scenario, sheet = tmp_path / "depot.toml", tmp_path / "parts.csv"
    sheet.write_text(f"Part,MTBF (h),Repair time (h)\n{name},500,20\n", encoding="utf-8")
    head = f"name = {json.dumps(name)}\nunits = 5\n"
    with serving() as address, browsing(address) as page:
        scenario.write_text(f"{head}parts_file = {json.dumps(str(sheet))}", encoding="utf-8")
        upload(page, "Scenario, and the files", scenario)
        press(page, "Open the scenario")
        expect(page.get_by_role("alert").filter(has_text="is not among the uploaded files")).to_be_visible()
        scenario.write_text(f'{head}parts_file = "parts.csv"', encoding="utf-8")
        upload(page, "Scenario, and the files", scenario)
        upload(page, "Scenario, and the files", sheet)
        press(page, "Open the scenario")
        expect(verdict(page)).to_be_visible()
        expect(page.get_by_role("heading", name=name)).to_have_count(2)
        expect(page.locator("img[src=x]")).to_have_count(0)
