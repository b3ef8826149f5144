from pathlib import Path

import numpy as np
import polars as pl
import pytest
import shops
from made_up_histories import export
from models import logged

import cttH
from cttH.report.kinds import KINDS
from cttH.report.rounding import rounded
from cttH.report.style import new_figure, rendered

NAMES = {"A": "</script><img src=x onerror=alert(1)>", "B": r"=$\frac{1$ _x"}


@pytest.fixture(scope="module")
def curves():
    log = logged().with_columns(pl.col("product").replace(NAMES))
    return cttH.fit(log, (0.5, 0.95), time_unit="<b>days", throughput_unit="$ a $")


@pytest.mark.parametrize("kind", KINDS)
def test_every_plot_draws_on_the_given_axis(curves, kind):
    figure, (ax,) = new_figure()
    assert curves[NAMES["B"]].plot(ax, kind) is ax
    assert ax.get_xlabel() and ax.get_ylabel() and ax.has_data()
    assert rendered(figure, "png").startswith(b"\x89PNG")


def test_names_stay_text_in_a_spreadsheet_and_a_notebook(curves, tmp_path):
    curves.to_csv(tmp_path / "table.csv", 0.5, 0.9)
    assert pl.read_csv(tmp_path / "table.csv")["product"].to_list() == [
        None,
        NAMES["A"],
        "'" + NAMES["B"],
    ]
    assert "<img" not in curves._repr_html_() and "&lt;img" in curves._repr_html_()


@pytest.fixture
def page(browser, curves, tmp_path):
    curves.report(path := Path(tmp_path, "report.html"))
    page, trouble = browser.new_page(), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on(
        "request",
        lambda sent: sent.url.startswith((path.as_uri(), "data:")) or trouble.append(sent),
    )
    page.goto(path.as_uri())
    yield page
    page.close()
    assert not trouble


def shown(page, *names):
    """The numbers before rounding, each checked against the rounded one that the page shows."""
    numbers = []
    for name in names:
        text = page.inner_text(f"#{name}").split()[0].replace(",", "")
        numbers.append(float(page.get_attribute(f"#{name}", "title").split()[-1].replace(",", "")))
        assert float(text) == pytest.approx(numbers[-1], abs=1.01 * last_place(text))
    return numbers


def last_place(text):
    whole, point, decimals = text.partition(".")
    return 10.0 ** (-len(decimals) if point else max(len(whole) - 2, 0))


@pytest.mark.slow
def test_the_controls_give_the_numbers_of_curves(page, curves):
    for product in (None, *NAMES.values()):
        each = curves if product is None else curves[product]
        page.select_option("#product", label=product or "All jobs")
        for rate, target in [(0.3, 50), (0.512, 77.7), (0.777, 93), (0.8, 95)]:
            q = target / 100
            page.fill("#rate", str(rate))
            page.fill("#target", str(target))
            expected = [each.quantile(rate, q), *each.interval(rate, q)]
            assert shown(page, "lead-time", "low", "high") == pytest.approx(expected, rel=0.005)
            page.fill("#promise", str(promise := round(1.1 * expected[0], 2)))
            assert shown(page, "highest-rate") == pytest.approx(
                [each.max_throughput(promise, q)], rel=0.005
            )
    page.check("#cautious")
    page.fill("#promise", "9")
    expected = [each.quantile(rate, q, cautious=True), each.max_throughput(9, q, cautious=True)]
    assert shown(page, "lead-time", "highest-rate") == pytest.approx(expected, rel=0.005)


@pytest.mark.slow
def test_the_script_rounds_as_python_does(page):
    rng = np.random.default_rng(0)
    values, margins = 10 ** rng.uniform(-3, 6, 300), 10 ** rng.uniform(-6, 0.5, 300)
    cases = np.column_stack([values, values / (1 + margins), values * (1 + margins)]).tolist()
    cases += [[2.0, 2.0, 2.0], [9.4, 8.6, np.inf], [np.inf, 17.6, np.inf], [0.0, 0.0, 0.3]]
    found = page.evaluate("cases => cases.map((each) => rounded(each))", cases)
    assert found == [list(rounded(*each)) for each in cases]


@pytest.mark.slow
def test_it_works_by_keyboard(page, curves):
    for key in ["Tab"] * 5 + ["Home"] + ["Tab"] * 3 + ["End", "ArrowLeft"]:
        page.keyboard.press(key)
    rate = float(page.input_value("#rate"))
    assert 0.78 < rate < 0.8
    assert shown(page, "lead-time") == pytest.approx([curves.quantile(rate, 0.5)], rel=0.005)


@pytest.mark.slow
def test_it_gives_no_number_beyond_the_study(page):
    page.fill("#rate", "0.95")
    page.fill("#promise", "0.1")
    assert "0.3 to 0.8" in page.inner_text("#quote-note") and page.is_hidden("#quote")
    assert "No studied start rate" in page.inner_text("#capacity-note")


@pytest.mark.slow
def test_it_fits_a_phone_and_shows_its_warnings(page, curves):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    assert page.locator("[role=note] li").all_inner_texts() == curves.warnings != []


@pytest.mark.slow
def test_the_controls_follow_jumps_and_lost_jobs(page, tmp_path):
    asked = {"quantiles": (0.8, 0.95), "precision": 0.1, "period": 0, "seed": 1}
    shift = cttH.estimate(shops.day_shift, (0.24, 0.43), **asked)
    lossy = cttH.estimate(shops.room_for(12), (0.7, 1.1), **asked)
    jump = round(shift.max_throughput(10, 0.8), 4)
    for curves, rates, note in [(shift, [0.41, jump], "On a jump"), (lossy, [0.8, 1.05], "")]:
        curves.report(tmp_path / "report.html")
        page.reload()
        page.fill("#target", "80")
        for rate in rates:
            page.fill("#rate", str(rate))
            assert shown(page, "low", "high") == pytest.approx(
                curves.interval(rate, 0.8), rel=0.005
            )
        assert page.inner_text("#quote-note").partition(":")[0] == note
    page.fill("#target", "95")
    assert page.inner_text("#lead-time") == "none" and "No promise" in page.inner_text(
        "#quote-note"
    )


@pytest.mark.parametrize("given", ["loads", "capacity"])
@pytest.mark.slow
def test_the_mix_controls_give_the_numbers_of_the_surface(page, tmp_path, given):
    names = dict(zip("ABC", [*NAMES.values(), "C"], strict=True))
    loads = {
        f"<i>{station}": {names[name]: time for name, time in times.items()}
        for station, times in shops.LINE.items()
    }

    def capacity(mix):
        return shops.line_capacity(mix, loads) * (0.9 + 0.1 * mix["C"] ** 2)

    surface = cttH.estimate_surface(
        lambda *run, mix: shops.mixed_line(*run, mix, loads),
        dict.fromkeys(names.values(), (0.1, 0.8)),
        (0.5, 0.8),
        precision=0.15,
        period=0,
        seed=1,
        **{given: loads if given == "loads" else capacity},
    )
    surface.report(tmp_path / "report.html")
    assert rendered(surface.plot(new_figure()[1][0]).figure, "png").startswith(b"\x89PNG")
    page.reload()
    for amounts, target in [
        ((0.5, 0.2, 0.15), 95),
        ((0.15, 0.43, 0.2), 87.3),
        ((0.2, 0.2, 0.3), 85),
    ]:
        page.fill("#target", str(target))
        for place, amount in enumerate(amounts):
            page.fill(f"#starts-{place}", str(amount))
        page.focus("#starts-2-slider")
        page.keyboard.press("ArrowRight")
        amounts = [float(page.input_value(f"#starts-{place}")) for place in range(3)]
        plan = surface.quote(dict(zip(surface.products, amounts, strict=True)), target / 100)
        for place, name in enumerate(surface.products):
            found = shown(page, f"lead-time-{place}", f"low-{place}", f"high-{place}")
            assert found == pytest.approx([plan.lead_times[name], *plan.intervals[name]], rel=0.005)
        assert f"{plan.utilization:.0%} of the capacity" in page.inner_text("#answer")
        busiest = page.locator("#loads tr").first.text_content()
        assert f"{plan.utilization:.1%}" in busiest and (plan.bottleneck or "bottleneck") in busiest
    page.check("#cautious")
    page.fill("#promise-0", str(round(plan.lead_times[NAMES["A"]], 2)))
    assert "breaks the promise" in page.inner_text("#note-0")
    assert "It breaks" in page.inner_text("#answer")
    page.wait_for_selector("#region rect[fill='#6baed6']", state="attached")
    page.fill("#starts-0", "0.9")
    assert page.is_hidden("#quote-0") and "no quote" in page.inner_text("#problem")
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


@pytest.mark.slow
@pytest.mark.parametrize("dates_only", [False, True])
def test_the_page_of_a_history_quotes_as_python_does(browser, tmp_path, dates_only):
    rng = np.random.default_rng(0)
    run = shops.one_machine(0.9, 5000, rng)
    names = rng.choice(list(NAMES.values()), 5000)
    history = cttH.fit(export(run.release, run.finish, dates_only, product=names))
    history.report(path := tmp_path / "report.html")
    page, trouble = browser.new_page(), []
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.goto(path.as_uri())
    page.select_option("#today-product", label=NAMES["A"])
    page.select_option("#today-target", label="90%")
    for wip in (3, 17, 400):
        page.fill("#inside", str(wip))
        expected = history[NAMES["A"]].today(0.9, wip)
        assert shown(page, "today-time") == pytest.approx([expected], rel=1e-3)
    assert "extrapolated" in page.inner_text("#today-note") and not trouble
    assert "<img" not in history._repr_html_()
