"""The report, as a reader meets it in Chromium."""

import shutil

import numpy as np
import pytest
from made_results import (
    AWKWARD_NAMES,
    exact_result,
    exact_sums,
    long_front,
    obeys_site_rules,
    projects,
    random_instance,
    result_of,
    sites,
)

import gpu_mokp
from gpu_mokp import Instance, pick, write_result
from gpu_mokp._analysis.report import content

# Where the canvas has the blue of a point, as [left, right, top, bottom].
BLUE_EXTENT = """canvas => {
  const { data, width } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const [xs, ys] = [[], []];
  for (let i = 0; i < data.length / 4; i++) {
    if (data[4 * i + 2] - data[4 * i] < 150 || data[4 * i + 3] < 250) continue;
    xs.push(i % width);
    ys.push(Math.floor(i / width));
  }
  return [Math.min(...xs), Math.max(...xs), Math.min(...ys), Math.max(...ys)];
}"""


@pytest.fixture(scope="module")
def browser():
    names = "chromium", "chromium-browser", "google-chrome"
    executable = next(filter(None, map(shutil.which, names)), None)
    if executable is None:
        pytest.skip("no Chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def report(browser, cli, tmp_path):
    """Open a result's report offline. Any error or further request fails the test."""
    page, trouble = browser.new_page(offline=True, viewport={"width": 1300, "height": 900}), []
    url = (tmp_path / "r.html").as_uri()
    page.on("pageerror", lambda error: trouble.append(error))
    page.on("console", lambda line: line.type == "error" and trouble.append(line.text))
    page.on("request", lambda request: request.url == url or trouble.append(request.url))

    def open_report(result, *flags):
        write_result(result, tmp_path / "r.npz")
        assert cli("report", tmp_path / "r.npz", *flags).exit_code == 0
        page.goto(url)
        return page

    yield open_report
    page.close()
    assert trouble == []


def column(page, table, k=1):
    return page.locator(f"#{table} td:nth-child({k})").all_text_contents()


def shown_point(page):
    return int(page.inner_text("#portfolio-title").split()[1]) - 1


def places_on_screen(page, result):
    """Found from the drawn pixels, not from the page's own scales."""
    left, right, top, bottom = page.eval_on_selector("#chart", BLUE_EXTENT)
    box = page.locator("#chart").bounding_box()
    x, y = ((result.objectives - result.objectives.min(0)) / np.ptp(result.objectives, axis=0)).T
    xs, ys = left + 3 + x * (right - left - 5), bottom - 2 - y * (bottom - top - 5)
    return np.column_stack([xs + box["x"], ys + box["y"]]).tolist()


def test_clicking_a_point_shows_its_items_and_resource_use(report):
    result = exact_result(projects())
    page, names = report(result), np.array(result.instance.item_names)
    assert shown_point(page) == pick(result).index
    assert "99% of the optimal hypervolume" in page.inner_text("#certificate")
    use, places = (
        exact_sums(result.instance.weights, result.selections),
        places_on_screen(page, result),
    )
    for row in 0, 9, 17, 30:
        page.mouse.click(*places[row])
        assert shown_point(page) == row
        assert column(page, "chosen") == list(names[result.selections[row]])
        assert column(page, "objectives", 2) == [f"{z:,g}" for z in result.objectives[row]]
        assert column(page, "use", 2) == [f"{use[row, 0]:,g} of 2,000.5", f"{use[row, 1]:g} of 16"]
    page.keyboard.press("ArrowLeft")
    assert shown_point(page) == 29


def test_items_in_all_some_or_none_follow_the_thresholds(report):
    result = exact_result(projects())
    page, names = report(result), np.array(result.instance.item_names)

    def check(selections):
        in_all, in_any = selections.all(axis=0), selections.any(axis=0)
        assert column(page, "in-all") == list(names[in_all])
        assert column(page, "in-none") == list(names[~in_any])
        shares = dict(zip(column(page, "in-some"), column(page, "in-some", 2), strict=True))
        some = np.flatnonzero(in_any & ~in_all)
        assert shares == {names[i]: f"{int(selections[:, i].mean() * 100 + 0.5)}%" for i in some}

    check(result.selections)
    page.get_by_label("risk at least").fill("9.8")
    check(result.selections[result.objectives[:, 1] >= 9.8])
    assert result.objectives[shown_point(page), 1] >= 9.8
    page.get_by_label("risk at most").fill("1")
    assert page.inner_text("#shown") == "0 of 31 portfolios"
    page.click("#reset")
    check(result.selections)

    # Only the riskiest portfolios hold G, so only they stay blue.
    first_with_g = places_on_screen(page, result)[result.selections[:, 6].argmax()]
    page.click("#in-some button:text-is('G')")
    left = (
        page.eval_on_selector("#chart", BLUE_EXTENT)[0] + page.locator("#chart").bounding_box()["x"]
    )
    assert left == pytest.approx(first_with_g[0], abs=6)
    page.fill("#search", "b")
    assert column(page, "in-some") == ["B"]


def test_markup_in_names_stays_text(report):
    names, title = AWKWARD_NAMES, "</title><b>$title & co"
    labels = {"item_names": names, "objective_names": names[:3], "constraint_names": names[:2]}
    page = report(exact_result(random_instance(3, 6, 3, **labels)), "--title", title)
    for button in page.locator("#in-some td button").all():
        button.click()
        page.click("#next")
    listed = [name for group in ("all", "some", "none") for name in column(page, f"in-{group}")]
    assert sorted(listed) == sorted(names)
    assert column(page, "objectives") == names[:3]
    assert page.title() == page.inner_text("h1") == title
    assert page.locator("img, b").count() == 0
    assert page.locator("script").count() == 2


def test_ten_thousand_points_can_be_told_apart(report):
    result = long_front(10_000, 750)
    page = report(result)
    places = places_on_screen(page, result)
    page.mouse.move(*places[7000])
    page.mouse.down()
    page.mouse.move(*places[7500])
    page.mouse.up()
    assert int(page.inner_text("#shown").split()[0]) == pytest.approx(500, abs=60)
    page.click("#chart")
    row = shown_point(page)
    assert row == pytest.approx(7250, abs=100)
    page.click("#chosen > button")
    assert column(page, "chosen") == [str(i + 1) for i in np.flatnonzero(result.selections[row])]


def test_a_front_too_large_for_a_page_is_sampled(report, monkeypatch):
    monkeypatch.setattr(content, "_POINT_BYTES", 2000)
    result = long_front(1000, 40)
    page = report(result)
    assert "1,000 portfolios" in page.inner_text("#summary")
    assert "sample of" in page.inner_text("#summary")
    page.mouse.click(*places_on_screen(page, result)[-1])
    assert shown_point(page) == 999
    assert column(page, "chosen") == [str(i + 1) for i in np.flatnonzero(result.selections[-1])]


def test_one_objective_and_one_point(report):
    result = exact_result(random_instance(1, 7, 1))
    page = report(result)
    assert column(page, "objectives", 2) == [str(result.objectives[0, 0])]
    assert column(page, "in-all") == column(page, "chosen") != []


def test_a_report_cannot_replace_its_result(cli, tmp_path):
    path = tmp_path / "r.json"
    write_result(long_front(3, 4), path)
    run = cli("report", path, "--out", path)
    assert run.exit_code == 2
    assert "must end in .html" in run.stderr


def test_rules_show_with_those_that_bind_and_a_column_shows_once(report):
    result = exact_result(sites(), obeys_site_rules)
    page = report(result)
    assert page.locator("#across option").all_text_contents() == ["npv", "cost"]
    assert page.locator("#chosen th").all_text_contents() == ["Item", "npv", "cost"]
    assert page.is_hidden("#resources")
    assert column(page, "rules") == list(result.instance.rules)
    for _ in result.objectives:
        page.click("#next")
    assert column(page, "chosen") == list("BDEGH")
    assert column(page, "objectives", 2) == ["200", "85 of 110"]
    assert column(page, "rules", 2) == ["", "11.5", "1", "1", ""]
    assert column(page, "rules", 3) == ["2 of 2", "no", "3 of 3", "yes", "no"]


@pytest.mark.parametrize("limit", [(), ([[-3, 1]], [-2])])
def test_no_limit_or_a_negative_one(report, limit):
    page = report(result_of(Instance([[5, 1]], *limit), [[6]], [[1, 1]]))
    assert column(page, "use", 2) == ["-2 of -2"] * bool(limit)
    assert page.locator("#use .binds").count() == bool(limit)
    assert page.is_hidden("#rules-part")


def test_units_and_shares_show_on_the_page(report):
    table = {"part": ["Pump", "Valve"], "gain": [10, 0.1], "stock": [3, 9], "kind": ["a", "b"]}
    rules = ["share of count <= 50% where kind = b"]
    instance = gpu_mokp.from_table(
        table, maximize="gain", name="part", quantity="stock", rules=rules
    )
    page = report(gpu_mokp.solve(instance, seed=0))
    assert column(page, "chosen") == ["3 × Pump", "3 × Valve"]
    assert (column(page, "chosen", 2), column(page, "rules", 2)) == (["30", "0.3"], ["50%"])
