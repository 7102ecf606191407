"""The reports as a reader gets them. Every page must open with no console error, no dialog and no request."""

from pathlib import Path

import browser
import pytest
from helpers import instance, judge, plan, product

import plsp
import scenarios
import validator

pytestmark = pytest.mark.skipif(browser.PATH is None, reason=browser.MISSING)

HOSTILE = "</script><img src=x onerror=alert(1)>"
MARKUP = "<b>$x^2$</b> &amp; %{x}"
# The demo's impossible plan, by hand: 480 a period, Bolt takes 2 a unit and Nut 3.
BARS = {
    "lot: Bolt": [(0, 200), (480, 880), (2940, 3140)],
    "lot: Nut": [(1950, 2400), (2400, 2640)],
    "setup: Bolt": [(2640, 2940)],
    "setup: Nut": [(880, 1950)],
}
DRAWN_BARS = """chart => Object.fromEntries([...chart.querySelectorAll('.barlayer .trace')].map(trace => [
    trace.__data__[0].trace.name,
    [...trace.querySelectorAll('.point > path')]
        .map(bar => bar.getBoundingClientRect()).map(b => [b.left, b.right])]))"""


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as started:
        yield started


@pytest.fixture
def view(chromium, command):
    """Runs a command with --html, or takes a page as text, and opens the page."""
    context, trouble = chromium.new_context(offline=True), []

    def open_page(*arguments, text=None, width=1200):
        path = Path("page.html").resolve()
        if text is None:
            assert command(*arguments, "--html", path).status in (0, 1)
        else:
            path.write_text(text, encoding="utf-8")
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: message.type in ("error", "warning") and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: request.url != path.as_uri() and trouble.append(request.url))
        page.goto(path.as_uri())
        browser.until_drawn(page)
        return page

    yield open_page
    context.close()
    assert trouble == []


def chart(page, name):
    return page.locator(f'.chart[data-name="{name}"]')


def names(page):
    return page.locator(".chart:has(svg)").evaluate_all("charts => charts.map(each => each.dataset.name)")


def ranges(page):
    browser.until_drawn(page)
    return page.locator(".chart").evaluate_all("charts => charts.map(each => each.layout.xaxis.range)")


def boundaries(element):
    """Where the lines between periods are on the screen."""
    return element.locator(".minor-gridlayer path").evaluate_all(
        "lines => lines.map(line => line.getBoundingClientRect()).map(box => (box.left + box.right) / 2)"
    )


def tooltip(page, element, x=0.5):
    element.scroll_into_view_if_needed()
    box = element.bounding_box()
    page.mouse.move(box["x"] + x * box["width"], box["y"] + box["height"] / 2, steps=2)
    page.wait_for_timeout(150)
    return "\n".join(page.locator(".hovertext .line").all_text_contents())


def write_hostile():
    inst = instance(
        product(HOSTILE, [5, 0, 0]), product(MARKUP, [0, 0, 2]), start=HOSTILE, period_labels=("<i>a</i>", "b", "c")
    )
    plsp.write_instance(inst, "odd.json")
    for name, units in (("good.csv", 5), ("bad.csv", 12)):
        plsp.write_plan(plsp.Plan((plsp.Row(1, HOSTILE, units), plsp.Row(3, MARKUP, 2))), name, inst)


def test_bars_stand_at_the_times_of_the_event_log(view):
    page = view("validate", "instance.json", "impossible-plan.csv")
    assert page.locator("h1").inner_text() == "✕ Invalid: 1 error, in period 5."
    lines = boundaries(chart(page, "machine"))
    assert len(lines) == 8
    assert boundaries(chart(page, "load")) == pytest.approx(lines, abs=0.5)
    assert boundaries(chart(page, "stock"))[:8] == pytest.approx(lines, abs=0.5)
    drawn = chart(page, "machine").evaluate(DRAWN_BARS)
    for name, times in BARS.items():
        expected = [lines[0] + time / 3360 * (lines[-1] - lines[0]) for bar in times for time in bar]
        assert [edge for bar in drawn[name] for edge in bar] == pytest.approx(expected, abs=1.5)


def test_hovering_gives_exact_times_and_quantities(view):
    page = view("validate", "instance.json", "impossible-plan.csv")
    bars = chart(page, "machine").locator(".barlayer .trace")
    assert tooltip(page, bars.last.locator(".point > path")).splitlines() == [
        "Setup for Nut, after Bolt",
        "From 880: 400 into period 2 (Jan 5)",
        "To 1950: 30 into period 5 (Jan 8)",
        "Gets 1070, and lacks 130",
        "Costs 700.00",
    ]
    assert "run: 400\nsetup: 80\nidle: 0" in tooltip(page, chart(page, "load").locator(".nsewdrag"), 1.5 / 7)
    for place in (1.2 / 7, 1.9 / 7):
        text = tooltip(page, chart(page, "stock").locator(".nsewdrag").first, place)
        assert text == "period 2 (Jan 5)\nmade 200, demand 120\nclosing stock 80"


def test_a_click_on_a_finding_zooms_every_chart_to_it(view):
    inst = instance(product("A", [0] * 100), product("B", [0] * 100, setup_time=25))
    page = view(text=judge(inst, "period,product,quantity 50,A,10 53,B,6").to_html())
    whole = ranges(page)
    page.locator(".finding").click()
    (start, end), *others = ranges(page)
    # From A's lot, which starts at 490, to B's, which ends at 530.
    assert 470 < start <= 490 and 530 <= end < 550 and others == [[start, end]] * 2
    assert chart(page, "machine").locator("g.xtick").all_text_contents() == ["50", "51", "52", "53", "54"]
    assert "The setup for B takes 25" in page.locator(".chosen").inner_text()
    page.get_by_text("Whole horizon").click()
    assert ranges(page) == whole


def test_dragging_in_one_chart_zooms_the_others(view):
    page = view("solve", "instance.json")
    assert page.locator("h1").inner_text().startswith("✓ Valid")
    lines, box = boundaries(chart(page, "load")), chart(page, "load").bounding_box()
    page.mouse.move(lines[2], box["y"] + 100)
    page.mouse.down()
    page.mouse.move(lines[4], box["y"] + 100, steps=4)
    page.mouse.up()
    page.wait_for_selector("text=Showing periods 3 to 4")
    assert ranges(page) == [pytest.approx([960, 1920], abs=10)] * 3


def test_names_stay_text_in_a_replay(view):
    write_hostile()
    page = view("validate", "odd.json", "bad.csv")
    machine = chart(page, "machine")
    assert machine.locator(".ytick").all_text_contents() == [HOSTILE, MARKUP]
    assert machine.locator("g.xtick").first.text_content() == "1<i>a</i>"
    assert chart(page, "stock").locator(".annotation-text").all_text_contents() == [HOSTILE, MARKUP]
    assert f"Lot: 12 of {HOSTILE}" in tooltip(page, machine.locator(".barlayer .trace").nth(2).locator(".point > path"))
    assert f"less of {HOSTILE}" in page.locator(".finding").inner_text()
    assert page.locator("img").count() == 0


def test_compared_plans_stand_side_by_side_with_names_as_text(view):
    write_hostile()
    Path("<u>.csv").write_bytes(Path("good.csv").read_bytes())
    page = view("stress", "odd.json", "good.csv", "<u>.csv", "--runs", 200)
    assert names(page) == ["good.csv: risk", "<u>.csv: risk", "good.csv: stock", "<u>.csv: stock"]
    left, right = (chart(page, name).bounding_box() for name in names(page)[:2])
    assert left["y"] == right["y"] and left["x"] + left["width"] <= right["x"]
    assert page.locator("td", has_text=HOSTILE).count() == 2
    assert tooltip(page, chart(page, "good.csv: risk").locator(".nsewdrag"), 0.1).split("\n")[0] in (HOSTILE, MARKUP)
    assert page.locator("img, u").count() == 0


def test_a_counterexample_has_the_claim_above_the_replay(view):
    page = view("check", "elst", "--as-printed", "4w", "--instances", 8, "--workers", 1)
    claim, replay = (chart(page, f"impossible: {name}").bounding_box() for name in ("model", "machine"))
    assert claim["y"] + claim["height"] <= replay["y"] and claim["x"] == replay["x"]
    assert {"impossible: model", "cuts-off-optimum: machine"} <= set(names(page))


@pytest.mark.parametrize(
    ("arguments", "headline"),
    [
        ("solve full-periods.json", "✕ Infeasible"),
        ("solve full-periods.json --as-printed 4w", "✕ Invalid"),
        ("stress instance.json plan.csv impossible-plan.csv", "✕ Not tested"),
        ("check flow --instances 2 --workers 1", "✓ Passed"),
    ],
)
def test_every_outcome_has_a_page(view, arguments, headline):
    assert view(*arguments.split()).locator("h1").inner_text().startswith(headline)


@pytest.mark.parametrize("arguments", ["validate odd.json bad.csv", "stress odd.json good.csv good.csv --runs 200"])
def test_a_page_fits_a_narrow_window_and_paper(view, arguments):
    write_hostile()
    page = view(*arguments.split(), width=360)
    widths = "[...document.querySelectorAll('.main-svg')].map(svg => svg.getBoundingClientRect().right)"
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator(".nsewdrag").first.bounding_box()["width"] > 200
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    # A4 less its margins is 687 pixels wide.
    assert 600 < max(page.evaluate(widths)) < 687


def test_thirty_products_and_a_year_are_drawn_one_by_one(view):
    lengths = [0 if day % 7 > 4 else 10 for day in range(365)]
    inst = instance(*(product(f"P{n}", [0] * 365, setup_time=2) for n in range(30)), length=lengths, start=None)
    rows = [plsp.Row(t, f"P{t % 30}", 11 if t == 200 else 5) for t in inst.periods if lengths[t - 1]]
    page = view(text=validator.validate(inst, plsp.Plan(tuple(rows))).to_html())
    drawn = chart(page, "machine").evaluate(DRAWN_BARS)
    assert sum(len(bars) for name, bars in drawn.items() if name.startswith("lot: ")) == 261
    assert chart(page, "machine").locator(".ytick").count() == page.locator(".annotation-text").count() == 30
    assert chart(page, "load").locator(".shapelayer path").count() == 52
    assert page.locator(".note:visible").count() == 0
    labels = chart(page, "machine").locator("g.xtick").evaluate_all("all => all.map(x => x.getBoundingClientRect())")
    assert len(labels) > 10 and all(labels[n]["right"] < labels[n + 1]["left"] for n in range(len(labels) - 1))


def test_no_risky_period_vanishes_from_a_narrow_heat_map(view):
    items = [product(f"P{n}", [10 * (t == 29 * n + 3) for t in range(365)], setup_time=0) for n in range(12)]
    # Each is short for one period in half of the runs: the next brings more.
    rows = [plsp.Row(29 * n + 4 + later, f"P{n}", 10) for n in range(12) for later in (0, 1)]
    result = scenarios.stress_test(instance(*items, start=None), plsp.Plan(tuple(rows)), runs=200)
    rows_with_a_dark_cell = """async element => {
        const image = Object.assign(new Image(), {src: element.href.baseVal});
        await image.decode();
        const paper = new OffscreenCanvas(image.width, image.height).getContext('2d', {willReadFrequently: true});
        paper.drawImage(image, 0, 0);
        const pixels = row => paper.getImageData(0, (row + 0.5) * image.height / 12, image.width, 1).data;
        return [...Array(12).keys()].filter(row => pixels(row).some((v, i, all) => i % 4 == 1 && v < 99 && all[i + 2]));
    }"""
    heat_map = chart(view(text=result.to_html(), width=360), "risk").locator(".hm image")
    assert heat_map.evaluate(rows_with_a_dark_cell) == list(range(12))


def test_a_report_shows_itself_in_a_frame_as_tall_as_it_is(view):
    inst = instance(product(HOSTILE, [5]), start=HOSTILE, name='"><script>alert(1)</script>')
    framed = validator.validate(inst, plan(inst, "period,product,quantity"))._repr_html_()
    page = view(text=f'<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,">{framed}')
    frame = page.frames[1]
    browser.until_drawn(frame)
    frame.wait_for_function("() => innerHeight >= document.documentElement.scrollHeight")
    assert frame.locator(".ytick", has_text=HOSTILE).count() == 1


def test_a_repair_shows_its_changes_and_both_plans(view):
    page = view("repair", "instance.json", "impossible-plan.csv")
    assert "Repaired: 2 changes" in page.locator("h1").inner_text()
    assert page.locator("tbody tr").first.inner_text().split("\t") == ["period 1 (Jan 4)", "Bolt", "100", "165", "+65"]
    assert names(page)[:2] == ["before: machine", "after: machine"]
    assert "Infeasible" in view("repair", "instance.json", "impossible-plan.csv", "--freeze", 2).inner_text("h1")
    assert names(view(text=plsp.repair("instance.json", "plan.csv").to_html())) == names(page)
