"""Uses a page of `track --report` in Chromium with no network, and prints what it showed as JSON."""

import json
import pathlib
import shutil
import sys

from playwright.sync_api import Page, sync_playwright


def column(page: Page, heading: str) -> list[float]:
    place = page.locator("th").all_inner_texts().index(heading) + 1
    return [float(text) for text in page.locator(f"td:nth-child({place})").all_inner_texts()]


def use(page: Page, path: pathlib.Path) -> dict[str, object]:
    troubles: list[str] = []
    page.on("pageerror", lambda error: troubles.append(str(error)))
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: troubles.extend([request.url] * request.url.startswith("http")))
    page.goto(path.resolve().as_uri())
    shown: dict[str, object] = {"troubles": troubles, "name": page.inner_text("h1")}
    for order in ("rising", "falling"):
        page.get_by_role("button", name="Range rate (m/s)").click()
        shown[order] = column(page, "Range rate (m/s)")
    page.get_by_role("button", name="Next").click()
    page.locator("tbody tr").first.click()
    page.keyboard.press("ArrowDown")
    return shown | {
        "rows": page.inner_text("#shown"),
        "second_row": column(page, "Track")[1],
        "chosen": page.inner_text("#chosen"),
        "map_width": page.evaluate("document.getElementById('map').naturalWidth"),
        "counted": page.locator("#counts rect.sure title").all_text_contents(),
        "cut_outs_and_charts": [page.locator(f"#detail {name}").count() for name in ("image", "svg")],
    }


if __name__ == "__main__":
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        print(json.dumps(use(browser.new_context(offline=True).new_page(), pathlib.Path(sys.argv[1]))))
