"""Makes report.png, the README's picture of the demo's report."""

import sys
from pathlib import Path

import plsp
import validator
from plsp_ui.commands.demo import DATA

HERE = Path(__file__).parent


def main() -> None:
    sys.path.insert(0, str(HERE.parent / "tests"))
    import browser

    if browser.PATH is None:
        raise SystemExit(f"This {browser.MISSING}.")
    instance = plsp.read_instance(DATA / "instance.json")
    report = validator.validate(instance, plsp.read_plan(DATA / "impossible-plan.csv", instance))
    with browser.chromium() as chromium:
        page = chromium.new_page(viewport={"width": 1000, "height": 1200})
        page.set_content(report.to_html())
        browser.until_drawn(page)
        load = page.locator("[data-name=load]").bounding_box()
        page.screenshot(
            path=HERE / "report.png", clip={"x": 0, "y": 0, "width": 1000, "height": load["y"] + load["height"]}
        )


if __name__ == "__main__":
    main()
