"""The plan's page, in a real browser where there is one."""

import shutil

import pytest

from maintgym import Plan
from maintgym.files.problem_file import read_problem
from maintgym.report.outlook import Outlook
from maintgym.report.plan_page import write_plan_page

AWKWARD = "</script><img src=x onerror=alert(1)><b>%{x}&amp;"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    """1,000 orders of an hour on four machines that work eight hours a day."""
    folder = tmp_path_factory.mktemp("report")
    names = [AWKWARD, *(f"WO-2026-{number}" for number in range(1001, 2000))]
    rows = "".join(f"{name},60,2026-03-31,{AWKWARD}\n" for name in names)
    (folder / "orders.csv").write_text(f"Order,Time (min),Due date,Customer\n{rows}")
    life = {"kind": "weibull", "shape": 3, "scale": 1000}
    machine = {"count": 4, "wear": "minimal_repair", "pm_time": 20, "repair_time": 60, "lifetime": life}
    calendar = {"start": "2026-03-02T06:00", "shifts": ["Mon-Fri 06:00-14:00"]}
    contents = {"jobs": folder / "orders.csv", "objective": "tardiness", "machines": machine}
    plan = Plan([(f"M{1 + i // 250}", name, i % 10 == 9) for i, name in enumerate(names)])
    write_plan_page(
        folder / "plan.html", Outlook(read_problem(contents | {"calendar": calendar}), plan, 1.0), "week"
    )
    return folder / "plan.html"


@pytest.fixture(scope="module")
def page(report):
    browser = shutil.which("chromium") or shutil.which("chromium-browser")
    if browser is None:
        pytest.skip("there is no chromium")
    quiet = [
        "--disable-gpu",
        "--disable-quic",
        "--disable-background-networking",
        "--disable-component-update",
    ]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        context = driver.chromium.launch(executable_path=browser, args=quiet).new_context(offline=True)
        tab, events = context.new_page(), []
        for kind in ("pageerror", "dialog"):
            tab.on(kind, lambda event: events.append(str(event)))
        tab.on("request", lambda request: events.append(request.url))
        tab.set_default_timeout(90_000)
        tab.goto(report.as_uri())
        tab.wait_for_function("document.querySelectorAll('.chart[data-drawn]').length == 2")
        yield tab
        assert events == [report.as_uri()]


def ticks(page):
    return page.locator("[data-kind=gantt] .xtick").all_text_contents()


def test_the_page_lists_every_order_with_its_text_escaped(report):
    text = report.read_text(encoding="utf-8")
    assert "<img src=x" not in text
    assert all(f">WO-2026-{number}<" in text for number in range(1001, 2000))
    assert all(f">{title}<" in text for title in ("Orders at risk", "Preventive maintenance", "Baseline"))


def test_the_chart_has_every_bar_and_zooms_from_days_to_hours(page):
    assert page.locator("[data-kind=gantt] .point").count() == 1100
    assert all(tick.endswith("06:00") for tick in ticks(page)) and ticks(page)[0].startswith("Mon 02 Mar")
    area = page.locator("[data-kind=gantt] .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 40)
    page.mouse.down()
    page.mouse.move(box["x"] + 330, box["y"] + 40, steps=3)
    page.mouse.up()
    page.wait_for_function(
        "[...document.querySelectorAll('[data-kind=gantt] .xtick')].some(t => "
        "!t.textContent.endsWith('06:00'))"
    )
    assert page.locator("[data-kind=gantt] .textpoint").count() > 20


def test_an_order_is_found_and_its_hover_text_stays_text(page):
    page.fill("input", "onerror")
    mark = page.locator("[data-kind=gantt] .shapelayer path").first
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    hover = page.locator(".hovertext").text_content()
    assert hover.startswith(f"{AWKWARD}M1: Mon 02 Mar 06:00") and f"Customer: {AWKWARD}" in hover
    assert "chance of being late: <" in hover and page.locator("img").count() == 0


def test_in_print_the_charts_shrink_to_the_paper(page):
    page.emulate_media(media="print")
    page.evaluate("document.querySelector('main').style.width = '600px'")
    assert [
        chart.locator(".main-svg").first.bounding_box()["width"] for chart in page.locator(".chart").all()
    ] == [600, 600]
    assert not page.locator("input").is_visible()
