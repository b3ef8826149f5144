"""Every kind of report opens with its answer and its main plot, and folds the notes away."""

from dataclasses import replace

import pytest

import cttH

DESKTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 800}
SAVED = {
    "curves": "curves-v2.json",
    "history": "history-v3.json",
    "flat history": "history-flat-v3.json",
    "older history": "history-v2.json",
    "surface": "surface-v1.json",
    "bands": "bands-v2.json",
}
WARNING = "A long warning, which must stay in view and yet not push the plot down. " * 3


@pytest.fixture(params=[*SAVED, "what-ifs", "factory", "many warnings"])
def report(request, samples, checkout):
    kind = request.param
    if kind in SAVED:
        return cttH.load(samples / SAVED[kind]).report()
    if kind == "factory":
        shop = cttH.Factory.from_tables(checkout / "designs" / "pump-shop")
        return cttH.estimate(shop, (0.15, 0.25), precision=0.3, seed=1).report()
    curves = cttH.load(samples / SAVED["curves"])
    if kind == "what-ifs":
        promise = curves.quantile(sum(curves.throughput_range) / 2, curves.quantile_range[1])
        return cttH.compare([curves, curves]).report(lead_time=round(promise, 1))
    return cttH.Curves(replace(curves._findings, sound=False, warnings=[WARNING] * 8)).report()


@pytest.mark.slow
def test_the_answer_and_the_main_plot_are_on_the_first_screen(browser, report):
    page, trouble = browser.new_page(viewport=DESKTOP), []
    page.on("pageerror", trouble.append)
    page.set_content(report.html)
    page.wait_for_selector("figure > img, figure > svg > :is(polyline, rect)", state="attached")
    answer = page.locator("#answer").bounding_box()
    plot = page.locator("figure > :is(img, svg)").first.bounding_box()
    assert "within" in page.inner_text("#answer") and plot["height"] >= 300
    assert answer["y"] + answer["height"] <= plot["y"] <= DESKTOP["height"] - plot["height"]
    assert page.locator("table:visible").count() == 1
    assert page.locator("details").count() > 0 == page.locator("details[open]").count()
    assert page.locator("#warnings:visible").count() == ('id="warnings"' in report.html)

    page.set_viewport_size(PHONE)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator("details:not([open])").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.close()
    assert not trouble
