import pytest
from playwright.sync_api import expect

import ponos
from tests.processes import listening
from tests.samples import write_csv

pytestmark = pytest.mark.browser
expect.set_options(timeout=120_000)

KEY = "browser-key-0123456789"
MARKUP = "<img src=x onerror=\"document.title='run'\">"


@pytest.fixture(params=[1100, 360], ids=["desk", "phone"])
def screen(request, page):
    """The page at each width. Nothing on it may be wider, and it may log no error."""
    page.set_viewport_size({"width": request.param, "height": 740})
    _, errors = watch(page)
    yield page
    assert page.evaluate("document.documentElement.scrollWidth") <= request.param
    assert not errors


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
        expect(page.locator(".words li").first).to_contain_text(expected[0].words[0].word)
        expect(page.locator("#communities option")).to_have_count(0)
        expect(page.locator(".tick:visible, .replies:visible")).to_have_count(0)
        assert "usual" not in page.locator("#drafts").inner_text()
    assert not errors and all(each.startswith(url) and KEY not in each for each in asked)


def test_an_operators_model_is_put_in_words_and_marked_in_the_draft(screen, own_model):
    page, draft = screen, "🍕 <b>Pineapple</b> on pizza,\n" + "and more pineapple " * 12
    with listening("serve", "--model", own_model) as (url, _):
        page.goto(url)
        expect(page.get_by_label("Community")).to_have_value("cooking")
        expect(page.locator("#communities option")).to_have_text(["cooking"])
        page.get_by_label("Your draft").fill("I put pineapple on pizza.")
        page.get_by_role("button", name="Compare").click()
        page.get_by_role("button", name="Predict").click()
        expect(page.locator("#status")).to_contain_text("Too close to call")
        page.get_by_label("Second wording").fill("I put basil on pizza.")
        page.get_by_role("button", name="Predict").click()
        expect(page.locator("#status")).to_contain_text("The second wording should draw less")
        expect(page.locator("#status")).to_be_in_viewport()
        expect(page.locator("#predict")).to_be_in_viewport()
        expect(page.locator(".verdict")).to_contain_text(
            ["more than usual in cooking", "fewer than usual in cooking"]
        )
        expect(page.locator(".usual").first).to_contain_text("Usual in cooking: 33%, counted from")

        page.get_by_label("Your draft").fill(draft)
        card = page.locator(".draft").first
        expect(card.locator("mark")).to_have_count(0)
        page.get_by_label("Community").fill("elsewhere")
        page.get_by_role("button", name="Predict").click()
        marked = card.locator("mark.up", has_text="pineapple")
        expect(marked).to_have_text(["Pineapple", *["pineapple"] * 12])
        expect(card.locator(".usual")).to_be_empty()
    box, marks = card.locator("textarea"), card.locator(".marks")
    assert (marks.text_content(), page.locator(".marks b").count()) == (draft + "\n", 0)
    assert box.bounding_box() == marks.bounding_box()
    assert box.evaluate("box => box.scrollHeight <= box.clientHeight")


def test_a_winner_needs_a_wide_gap_or_one_that_the_ranges_bear_out(page):
    def result(ponos, low, high, level=0.8):
        return {"ponos": ponos, "interval": [low, high], "level": level}

    pairs = [
        [result(0.27, 0, 0.6), result(0.33, 0, 0.67)],
        [result(0.3, 0, 0.67), result(0.45, 0, 0.8)],
        [result(0.2, 0.04, 0.62, 0.95), result(0.4, 0.12, 0.77, 0.95)],
        [result(0.02, 0, 0.02), result(0.09, 0, 0.2)],
        [result(0.1, 0, 0.2), result(0.25, 0, 0.6)],
        [result(0.52, 0, 1), result(0.23, 0, 0.6)],
    ]
    with listening("serve") as (url, _):
        page.goto(url)
        said = page.evaluate(
            "async pairs => pairs.map((await import('./page/wording.js')).summary)", pairs
        )
    assert [each.partition(":")[0] for each in said] == [
        *["Too close to call"] * 4,
        "The first wording should draw less condemnation",
        "The second wording should draw less condemnation",
    ]


def test_likely_replies_are_said_to_be_a_machines_and_markup_stays_text(page):
    page.set_viewport_size({"width": 360, "height": 740})
    flags = "--show-replies", "--base", "smollm2-135m"
    with listening("serve", *flags, PONOS_LIMITS__TIMEOUT_SECONDS="600") as (url, _):
        page.goto(url)
        page.get_by_label("Community").fill(MARKUP)
        page.get_by_label("Your draft").fill(MARKUP + "w" * 80)
        page.get_by_role("button", name="Predict").click()
        expect(page.locator(".caption")).to_contain_text("not people", timeout=600_000)
        expect(page.locator(".replies li bdi")).to_have_count(5)
        expect(page.locator(".replies")).to_contain_text("machine-written")
        expect(page.locator(".notes")).to_contain_text("<img src=x")

        page.route("**/v1/score", lambda route: route.abort())
        page.get_by_label("Who reads it").fill("people who write markup")
        page.get_by_role("button", name="Predict").click()
        expect(page.locator(".replies")).to_contain_text("None could be written")
        expect(page.locator(".value")).to_be_visible()
        expect(page.locator(".notes")).not_to_contain_text("describe it in a line")
    assert (page.locator("img").count(), page.title()) == (0, "ponos: how will they take it?")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_annotation_page_shows_the_reply_and_every_choice_at_once(screen, tmp_path):
    page, long = screen, "It goes on and on. " * 40
    rows = [{"post": long, "comment": long, "reply": each} for each in ("No.", "w" * 90)]
    todo = write_csv(tmp_path / "todo.csv", rows)
    with listening("annotate", "--input", todo, "--output", tmp_path / "out.jsonl") as (url, _):
        page.goto(url)
        for row in rows:
            expect(page.locator("#reply")).to_have_text(row["reply"])
            expect(page.locator("footer")).to_be_in_viewport(ratio=0.99)
            reply, footer = (page.locator(each).bounding_box() for each in ("#reply", "footer"))
            assert 0 <= reply["y"] <= footer["y"] - reply["height"]
            page.get_by_role("button", name="Neutral").click()
        expect(page.locator("#count")).to_have_text("2 of 2 labelled")


def test_the_api_page_needs_no_outside_host(page):
    asked, errors = watch(page)
    with listening("serve") as (url, _):
        page.goto(f"{url}/docs")
        expect(
            page.get_by_text("Predict the share").or_(page.get_by_text("Score Batch"))
        ).to_be_visible()
    assert not errors and all(each.startswith((url, "data:")) for each in asked)
