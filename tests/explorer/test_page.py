"""The page in Chromium. The `browser` fixture fails on a console error or an outside request."""

import contextlib

import pytest
from playwright.sync_api import expect

import quaranta
from quaranta.cli import main
from quaranta.report.text import wording
from tests.browser import browser, chromium  # noqa: F401
from tests.explorer.studies import ISLANDS, TOWN, islands, town

PATIENCE = {"timeout": 60_000}


@pytest.fixture
def explore(browser):  # noqa: F811
    with contextlib.ExitStack() as stack:

        def opened(path, width=1300, **options):
            explorer = quaranta.explore(path, browser=False, wait=False, **options)
            page = browser.open(stack.enter_context(explorer).url, width=width)
            stack.callback(page.close)
            return settled(page)

        yield opened


def settled(page):
    page.wait_for_selector("body[data-state=done]", **PATIENCE)
    return page


def control(page, key, kind="range"):
    return page.locator(f'.control[data-key="{key}"] input[type={kind}]')


def type_in(page, key, text, kind="number"):
    control(page, key, kind).fill(text)
    control(page, key, kind).blur()


def infected(page):
    return settled(page).locator("#outcomes tbody tr:first-child td > span").all_inner_texts()


def by_run(study, **options):
    found = quaranta.run(study, reproduction=False, **options)["summary"].sel(outcome="infected")
    return [wording.number(x.mean().item()) for x in found]


def lines(page):
    return page.locator("#lead .mark-line path").evaluate_all(
        "all => all.map(path => path.getAttribute('d'))"
    )


def test_sliders_pins_and_the_download_give_the_numbers_of_run(explore, tmp_path, monkeypatch):
    path = town(tmp_path)
    page = explore(path)
    first, drawn = by_run(path), lines(page)
    assert infected(page) == first and len(drawn) == 3
    expect(page.get_by_text("“slow” ignores this slider: it sets days_ill to 8.")).to_be_visible()

    page.get_by_role("button", name="Pin everything").click()
    control(page, "days_ill").fill("4")
    assert infected(page) == [*by_run(path, parameters={"days_ill": 4}), first[1]]
    assert lines(page)[1] != drawn[1] and lines(page)[3] == drawn[1]
    expect(control(page, "gamma", "number")).to_have_value("0.25")

    type_in(page, "lockdown_start", "2020-03-20", "date")
    page.get_by_role("switch", name="masks").uncheck()
    page.get_by_role("checkbox", name="slow").uncheck()
    page.get_by_label("Name of the pin").fill("before")
    page.keyboard.press("Enter")
    shown = infected(page)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download study").click()
    download.value.save_as(tmp_path / "downloads" / "explored.yaml")
    monkeypatch.chdir(tmp_path / "downloads")
    with pytest.raises(SystemExit, match="0"):
        main(["run", "explored.yaml", "--out", "out"])
    rows = [x.split(",") for x in (tmp_path / "downloads/out/summary.csv").read_text().split()]
    assert [row[0] for row in rows[1::2]] == ["nothing", "everything", "before"]
    assert [wording.number(float(row[2])) for row in rows[1::2]] == shown

    page.get_by_role("button", name="Reset all").click()
    assert infected(page) == [*first[:2], first[1]]


def test_the_page_asks_for_nothing_outside_its_own_path(browser, tmp_path):  # noqa: F811
    with quaranta.explore(town(tmp_path), browser=False, wait=False) as explorer:
        address = explorer.url + explorer.proxy_path.split("/", 2)[2]
        page = settled(browser.open(address))
        asked = page.evaluate("performance.getEntriesByType('resource').map(one => one.name)")
        page.close()
    assert f"{address}api/run" in asked and all(one.startswith(address) for one in asked)


def test_it_works_by_keyboard_in_a_narrow_window(explore, tmp_path):
    page = explore(islands(tmp_path), width=400)
    for _ in range(4):  # past the skip link, the download and the intervention's switch
        page.keyboard.press("Tab")
    page.keyboard.press("Home")
    expect(control(page, "lockdown_contacts", "number")).to_have_value("0")
    stricter = islands(tmp_path, text=ISLANDS.replace("contacts: 0.5", "contacts: 0"))
    assert infected(page) == by_run(stricter)
    expect(control(page, "lockdown_contacts")).to_be_in_viewport()
    expect(page.locator("#lead svg").first).to_be_in_viewport()
    widths = "all => all.map(each => each.scrollWidth - each.clientWidth)"
    assert page.locator("html, main, aside").evaluate_all(widths) == [0, 0, 0]


def test_clicking_a_region_shows_it_and_users_text_stays_text(explore, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    text = ISLANDS.replace("Three islands", markup).replace("earlier:", f"'{markup}!':")
    text = text.replace("as planned", "__proto__").replace("  lockdown:", f"  '{markup}?':")
    text = text.replace("[I]}", f"[I], labels: {{I: '{markup}', infected: '</table>'}}}}")
    path = islands(tmp_path, south="<b>South</b>", text=text)
    page = explore(path)
    page.locator(".shapes").first.locator("path").nth(2).click()
    result = quaranta.run(path, by="region", reproduction=False)["summary.by_region"]
    assert infected(page) == [wording.number(x) for x in result.values[:, 0, 2]]
    assert page.locator("#outcomes h2").inner_text() == "Outcomes in <b>South</b>"
    assert page.title() == page.locator("h1").inner_text() == markup
    assert page.locator("img, #outcomes b").count() == 0

    def colours():
        return settled(page).locator(".shapes").first.locator("path").first.get_attribute("fill")

    at_peak = colours()
    page.locator("#day").fill("0")
    assert colours() != at_peak


def test_saving_reloads_and_a_mistake_shows_until_it_is_mended(explore, tmp_path):
    path = town(tmp_path)
    page = explore(path)
    control(page, "t0").fill("-5")
    control(page, "days_ill").fill("4")
    path.write_text(TOWN.replace("rate: gamma", "rate: gama"))
    with pytest.raises(quaranta.QuarantaError) as usual:
        quaranta.load(path)
    expect(page.locator("#mistake pre")).to_have_text(str(usual.value), **PATIENCE)

    path.write_text(TOWN.replace("A town", "A city").replace("days_ill: 5", "days_ill: 6"))
    expect(page.locator("h1")).to_have_text("A city", **PATIENCE)
    expect(page.locator("#mistake")).to_be_hidden()
    # The edit wins over its own slider, and the other slider stays.
    assert infected(page) == by_run(path, parameters={"t0": -5})


def test_a_value_that_cannot_be_run_shows_its_message(explore, tmp_path):
    page = explore(town(tmp_path))
    type_in(page, "lockdown_contacts", "-1")
    expect(page.get_by_role("alert")).to_contain_text("It must be 0 or more", **PATIENCE)
    expect(page.get_by_role("button", name="Download study")).to_be_disabled()
    page.get_by_role("button", name="Reset lockdown: Share of contacts").click()
    expect(settled(page).locator("#mistake")).to_be_hidden()


def test_a_slow_answer_never_overwrites_a_newer_one(explore, tmp_path):
    path = town(tmp_path)
    page = explore(path, replicates=150)
    assert page.locator("#runs").inner_text() == "Showing all 150 replicates."
    assert page.locator("#lead .mark-area path").count() == 6

    # The next thorough answer arrives only when released, even if the page has given up on it.
    page.evaluate("""() => {
      const real = fetch;
      window.fetch = async (path, options) => {
        const isSlow = options.body?.includes('"thorough":true');
        if (window.release || !isSlow) return real(path, options);
        const answer = await (await real(path, { ...options, signal: null })).json();
        document.body.dataset.held = "";
        await new Promise((resolve) => (window.release = resolve));
        return { ok: true, json: async () => answer };
      };
    }""")
    control(page, "days_ill").fill("12")
    page.wait_for_selector("body[data-held]", **PATIENCE)
    assert "of 150 replicates" in page.locator("#runs").inner_text()
    for value in ("3", "9", "2"):
        control(page, "days_ill").fill(value)
    settled(page).evaluate("() => { release(); return new Promise(done => setTimeout(done, 300)) }")
    assert infected(page) == by_run(path, parameters={"days_ill": 2}, replicates=150)


def test_curves_can_be_added_removed_and_drawn_on_a_logarithmic_scale(explore, tmp_path):
    page = explore(town(tmp_path))
    page.get_by_label("A curve to add").select_option(label="infections")
    page.get_by_role("button", name="Add curve").click()
    page.get_by_role("button", name="Remove the curve I", exact=True).click()
    expect(page.locator("#lead strong")).to_have_text("infections")
    settled(page).get_by_label("Logarithmic").check()
    expect(page.locator("#lead svg").first.get_by_text("10", exact=True)).to_be_visible()
