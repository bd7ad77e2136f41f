import pytest
from playwright.sync_api import expect

import ponos
from tests.processes import listening

pytestmark = pytest.mark.browser
expect.set_options(timeout=120_000)

KEY = "browser-key-0123456789"
MARKUP = "<img src=x onerror=\"document.title='run'\">"


def watch(page):
    """Every address that the page asks for, and every error that it logs."""
    asked, errors = [], []
    page.on("request", lambda request: asked.append(request.url))
    page.on("pageerror", errors.append)
    page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
    return asked, errors


def test_two_wordings_are_compared_by_keyboard_alone(page):
    drafts = "You people are idiots.", "Thanks, I had not thought of that."
    asked, errors = watch(page)
    with listening("serve", PONOS_KEYS__ME__KEY=KEY) as (url, _):
        page.goto(url)
        expect(page.locator("#key")).to_be_focused()
        page.keyboard.type(KEY + "\n")
        expect(page.get_by_label("Your draft")).to_be_focused()
        page.keyboard.type(drafts[0])
        for key in ("Tab", "Tab", "Enter", "Control+A"):
            page.keyboard.press(key)
        page.keyboard.type(drafts[1])
        page.keyboard.press("Control+Enter")
        expected = [ponos.load().score(text) for text in drafts]
        expect(page.locator(".value")).to_have_text([f"{each.ponos:.0%}" for each in expected])
        expect(page.locator("#status")).to_contain_text("less condemnation")
        expect(page.locator(".words li").first).to_contain_text(expected[0].words[0].word)
    assert not errors and all(each.startswith(url) and KEY not in each for each in asked)


def test_on_a_phone_replies_show_and_markup_stays_text(page):
    page.set_viewport_size({"width": 360, "height": 740})
    with listening("serve", "--show-replies") as (url, _):
        page.goto(url)
        page.get_by_label("Community").fill(MARKUP)
        page.get_by_label("Method").select_option("simulate")
        page.get_by_label("Your draft").fill(MARKUP + "w" * 80)
        page.get_by_role("button", name="Predict").click()
        expect(page.locator(".replies li bdi")).to_have_count(5)
        expect(page.locator(".notes")).to_contain_text("<img src=x")
    assert (page.locator("img").count(), page.title()) == (0, "ponos: how will they take it?")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_api_page_needs_no_outside_host(page):
    asked, errors = watch(page)
    with listening("serve") as (url, _):
        page.goto(f"{url}/docs")
        expect(
            page.get_by_text("Predict the share").or_(page.get_by_text("Score Batch"))
        ).to_be_visible()
    assert not errors and all(each.startswith((url, "data:")) for each in asked)
