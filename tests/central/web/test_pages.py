"""The pages in Chromium, on the real service with real firmware."""

import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

from central.model.errors import NotDrivenError
from central.model.status import Attention, Intervention, Severity, SiteStatus
from central.model.time import time_of
from central.web.pages.rendering import house_path, site_path
from central.web.roles import sign_in_link
from central.web.server import serving
from tests.central.service.harness import small_recording
from tests.central.web.served import advance_into_a_block, renamed, served_world

SITE = "<b>Mill</b> & Co?"
HOUSE = '"><img src=x onerror=alert(1)>' + "x" * 30
QUIET = (
    "--disable-background-networking --disable-component-update --disable-sync --disable-quic --disable-gpu"
)
DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 360, "height": 740}
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    names = {"ewh-01": "<script>", "hp-01": "</script><script>alert(1)</script>", "house-01": HOUSE}
    recordings = renamed(replace(small_recording(SITE), visits=()), names), small_recording("quiet", 1, 0)
    with served_world(tmp_path_factory.mktemp("pages"), *recordings, hour=17) as world:
        world.advance(4)
        yield world


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    with (
        sync_playwright() as driver,
        driver.chromium.launch(executable_path=chromium, args=QUIET.split()) as it,
    ):
        yield it


@pytest.fixture
def page(browser):
    """It fails a test on an alert, an error, a breach of the page's policy, or a request that leaves."""
    troubles = []
    with browser.new_context(timezone_id="America/Lima", viewport=DESKTOP) as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.on(
            "dialog", lambda dialog: (dialog.type == "confirm" or troubles.append(dialog), dialog.accept())
        )
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("console", lambda line: "Content Security" in line.text and troubles.append(line.text))
        page.on(
            "request", lambda r: r.url.startswith(("http://127.0.0.1:", "data:")) or troubles.append(r.url)
        )
        yield page
    assert not troubles


def sign_in(page, world, role="operator"):
    page.goto(sign_in_link(world.url, world.issue(role, "anna")))
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def open_home(page, world):
    page.set_viewport_size(PHONE)
    page.goto(f"{world.url}/h/{world.issue('household', HOUSE, SITE)}")


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def test_names_stay_text_and_every_page_fits(page, world):
    sign_in(page, world)
    for size in (DESKTOP, PHONE):
        page.set_viewport_size(size)
        for path, name in (("/", SITE), (site_path(SITE), "<script>"), (house_path(SITE, HOUSE), HOUSE)):
            page.goto(world.url + path)
            expect(page.get_by_text(name, exact=True).first).to_be_visible()
            assert not overflows(page), path
            assert not page.locator("main img, main b:text-is('Mill')").count()
            if path == site_path(SITE):
                expect(page.locator(".figure .y2tick").get_by_text("<script>", exact=True)).to_be_visible()
                expect(page.locator(".figure .legendtext")).to_contain_text(
                    ["measured", "planned", "forecast", "rating"]
                )


def test_a_new_operator_signs_in_pauses_and_hands_out_a_link(page, world):
    advance_into_a_block(world, "<script>")
    page.goto(world.url + site_path(SITE))
    assert not page.get_by_role("button", name="Pause").count()
    page.get_by_role("link", name="Sign in to make changes").click()
    expect(page.get_by_text("unripple access token")).to_be_visible()
    for token in ("wrong", f" {world.issue('operator', 'anna')} "):
        page.get_by_label("Token").fill(token)
        page.get_by_role("button", name="Sign in").click()

    row = page.locator("#devices tr", has=page.get_by_role("rowheader", name="<script>", exact=True))
    expect(row).to_contain_text("Blocked")
    row.get_by_role("button", name="Pause").click()
    expect(row).to_contain_text("Paused by anna")
    expect(page.locator("#log li").first).to_contain_text("<script> paused until further notice by anna")
    world.exchange()
    world.advance()
    page.evaluate("refresh()")
    expect(row).to_contain_text("Released")
    row.get_by_role("button", name="Resume").click()

    page.get_by_role("button", name="Pause the site").click()
    expect(page.get_by_text("Paused by anna since today")).to_be_visible()
    page.get_by_role("button", name="Resume the site").click()
    page.get_by_role("button", name="link: house-02").click()
    assert not world.site.overrides.active()
    page.goto(page.locator(".secret").inner_text())
    expect(page.get_by_role("heading", level=2)).to_have_text(["Heat pump hp-02", "Water heater ewh-02"])


def test_a_household_reads_its_limits_and_opts_out_on_a_phone(page, world):
    advance_into_a_block(world, "<script>")
    open_home(page, world)
    heater = page.get_by_role("region", name="<script>", exact=True)
    expect(heater).to_contain_text("It is blocked for at most 19 hours in any 24 hours.")
    expect(heater).to_contain_text("Blocked now")
    heater.get_by_role("button", name="Opt out").click()
    end = time_of(world.clock.slot() + 97, "Europe/Zurich")
    expect(heater).to_contain_text(f"You have opted out until tomorrow {end:%H:%M}.")
    assert world.site.read.events(1)[0].by == f"household {HOUSE}"
    world.exchange()
    world.advance()
    page.evaluate("refresh()")
    expect(heater).to_contain_text("Free to run")
    heater.get_by_role("button", name="Opt back in").click()
    expect(heater.get_by_role("button", name="Opt out")).to_be_visible()
    assert not page.evaluate("'Plotly' in window")


def test_a_driver_sets_the_departure_in_the_sites_time(page, world):
    world.site.cars.plug_in("ev-01")
    open_home(page, world)
    car, soon = page.get_by_role("region", name="ev-01"), world.clock.slot() + 5
    car.get_by_label("I leave at").fill("2025-01-01T07:00")
    car.get_by_role("button", name="Save").click()
    expect(page.get_by_role("alert")).to_contain_text(
        "Nothing was changed: the departure must be in the future"
    )
    page.goto(page.url)
    car.get_by_label("I leave at").fill(f"{time_of(soon, 'Europe/Zurich'):%Y-%m-%dT%H:%M}")
    car.get_by_label("Goal").fill("100")
    car.get_by_label("Battery now").fill("40")
    car.get_by_role("heading", level=2).click()
    page.evaluate("refresh()")  # it must not undo the typing
    car.get_by_role("button", name="Save").click()
    expect(car).to_contain_text("There is only time to reach about 61% before you leave.")
    visit = world.site.cars.view("ev-01").visit
    assert (visit.departure_slot, visit.soc_goal, visit.soc) == (soon, 1.0, 0.4)


def test_a_refresh_shows_an_intervention_with_its_reason_and_keeps_the_zoom(page, world, monkeypatch):
    def x_range():
        return page.evaluate("document.querySelector('.figure').layout.xaxis.range")

    page.goto(world.url + site_path(SITE))
    plot, whole = page.locator(".nsewdrag").first, x_range()
    plot.drag_to(plot, source_position={"x": 200, "y": 50}, target_position={"x": 500, "y": 50}, force=True)
    page.wait_for_function("() => !document.querySelector('.zoombox')")
    zoomed, slot = x_range(), world.clock.slot()
    changed = [Intervention(slot - ago, "<script>", "daily_budget") for ago in (0, 1)]
    monkeypatch.setattr(world.site.read, "interventions", lambda *_: changed)
    page.evaluate("refresh()")
    reason = "<script> not blocked: its blocking time for 24 hours was used up (30 minutes)"
    expect(page.locator("#interventions li")).to_contain_text([reason])
    assert x_range() == zoomed != whole


def test_a_site_that_is_not_driven_says_why_but_not_to_a_household(page, world, monkeypatch):
    def fail(_):
        raise NotDrivenError("site.toml: line 3")

    monkeypatch.setattr(world.service, "site", fail)
    failed = SiteStatus(
        SITE, "failed", (Attention("site_failed", Severity.CRITICAL, "site.toml: line 3"),), {}
    )
    monkeypatch.setattr(world.service, "statuses", lambda: [failed])
    page.goto(world.url + site_path(SITE))
    expect(page.get_by_text("site.toml: line 3")).to_be_visible()
    open_home(page, world)
    expect(page.get_by_text("Your limits still hold")).to_be_visible()
    assert "site.toml" not in page.content()


def test_a_page_says_when_the_service_is_gone(page, world):
    with serving(world.service) as served:
        page.goto(served.url)
        page.evaluate("refresh()")
        expect(page.locator("#stale")).to_be_hidden()
    page.evaluate("refresh()")
    expect(page.locator("#stale")).to_be_visible()


def test_a_thousand_sites_are_paged_and_found_without_asking_any_site(page, world, monkeypatch):
    well = replace(world.site.status, attention=())
    burning = replace(
        well, name="worst", attention=(Attention("overload", Severity.CRITICAL, "beyond its rating"),)
    )
    monkeypatch.setattr(
        world.service, "statuses", lambda: [burning, *(replace(well, name=f"T{n:03}") for n in range(999))]
    )
    monkeypatch.setattr(world.service, "site", None)
    names = page.locator("#sites tbody th")
    assert len(page.goto(world.url).body()) < 50_000
    expect(names).to_have_text(["worst", *(f"T{n:03}" for n in range(49))])
    page.get_by_role("link", name="Next").click()
    expect(names.first).to_have_text("T049")
    for text, found in (("t998", ["T998"]), ("RATING", ["worst"])):
        page.get_by_label("Find a site").fill(text)
        page.keyboard.press("Enter")
        expect(names).to_have_text(found)
