"""Real PRAW, against a local server that behaves as Reddit does."""

from functools import partial
from urllib.parse import parse_qsl

import pytest

from tests.remote import handler
from tests.samples import comment, post
from tests.sources.shapes import listing, thing

HIDDEN = [f"m{number}" for number in range(230)]


class Reddit:
    def __init__(self):
        self.posts = ["big", *(f"p{number}" for number in range(104))]
        self.faults = {}
        self.routes, self.agents = [], set()

    def __call__(self, request):
        route = request.route.strip("/")
        self.routes.append(route)
        self.agents.add(request.headers["User-Agent"].partition(" PRAW")[0])
        if self.faults.get(route):
            return self.faults[route].pop(0)
        if route == "api/v1/access_token":
            return {"access_token": "t", "expires_in": 3600, "scope": "*", "token_type": "bearer"}
        assert request.query["raw_json"] == "1"
        match route.split("/"):
            case ["r", "cooking", "new"]:
                start = int(request.query.get("after", 0))
                end = start + min(int(request.query["limit"]), 100)
                posts = [thing("t3", post(id_)) for id_ in self.posts[start:end]]
                return listing(*posts, after=str(end) if end < len(self.posts) else None)
            case ["r", *_]:
                return 302, {}, {"Location": "/subreddits/search"}
            case ["comments", "big"] if int(request.query["limit"]) > 600:
                return 413, {}, {}
            case ["comments", "big"]:
                deeper = thing("more", {"id": "_", "parent_id": "t1_a", "count": 0, "children": []})
                more = thing(
                    "more", {"id": "m0", "parent_id": "t3_big", "count": 230, "children": HIDDEN}
                )
                return self.page(
                    "big", self.comment("a", "Type &amp; here", replies=listing(deeper)), more
                )
            case ["comments", "big", "_", "a"]:
                return self.page(
                    "big", self.comment("a", replies=listing(self.comment("deep", parent="a")))
                )
            case ["comments", id_]:
                return self.page(id_)
            case ["api", "morechildren"]:
                ids = dict(parse_qsl(request.body))["children"].split(",")
                if len(ids) > 60:
                    return 413, {}, {}
                things = [
                    self.comment(id_, parent="missing" if id_ == "m7" else None) for id_ in ids
                ]
                return {"json": {"errors": [], "data": {"things": things}}}

    def comment(self, id_, body="Text", **fields):
        return thing("t1", comment(id_, body, thread="big", **fields))

    def page(self, id_, *comments):
        return [listing(thing("t3", post(id_))), listing(*comments)]


@pytest.fixture
def reddit(serve, monkeypatch, imports):
    service = Reddit()
    service.collect = partial(
        imports.run, "collect", "reddit", "--api-url", serve(handler(service))
    )
    monkeypatch.setenv("praw_client_id", "id")
    monkeypatch.setenv("praw_client_secret", "secret")
    service.waits = []
    monkeypatch.setattr("time.sleep", service.waits.append)
    return service


def test_a_whole_tree_despite_its_size_a_429_and_a_missing_parent(imports, reddit):
    reddit.faults["api/morechildren"] = [(429, {}, {"Retry-After": 42}), (503, {}, {})]
    result = reddit.collect("r/Cooking", "--limit", 1).json
    assert (result["posts"], result["comments"], result["skipped"]) == (1, 232, {})
    assert 42 in reddit.waits
    assert imports.rows("SELECT id, parent FROM comments WHERE parent NOT NULL") == [
        ("deep", "a"),
        ("m7", "missing"),
    ]
    assert imports.examples()["a"].comment.text == "Type &amp; here"


def test_listings_are_paged_and_a_vanished_thread_is_counted(reddit):
    reddit.posts = reddit.posts[1:]
    reddit.faults["comments/p3"] = [(404, {}, {})]
    result = reddit.collect("cooking", "--limit", 500).json
    assert (result["posts"], result["skipped"]) == (103, {"gone or forbidden": 1})

    reddit.routes.clear()
    reddit.collect("cooking", "--limit", 500)
    assert "comments/p3" in reddit.routes


def test_a_run_that_fails_resumes_without_fetching_finished_threads(reddit):
    reddit.faults["comments/p1"] = [
        (429, {}, {"x-ratelimit-reset": 9, "x-ratelimit-remaining": 0, "x-ratelimit-used": 100})
    ] * 6
    failed = reddit.collect("cooking", "--limit", 4)
    assert (failed.code, failed.err) == (1, "error: Reddit answered 429 for comments/p1/\n")
    assert reddit.waits.count(9) == 5

    reddit.routes.clear()
    assert reddit.collect("cooking", "--limit", 4).json["posts"] == 4
    assert [route for route in reddit.routes if "comments" in route] == [
        "comments/p1",
        "comments/p2",
    ]


def test_a_wrong_community_or_wrong_credentials_are_named(reddit, monkeypatch):
    assert "no such community" in reddit.collect("nope").err
    reddit.faults["api/v1/access_token"] = [(401, {}, {})]
    assert "check the credentials" in reddit.collect("cooking").err
    monkeypatch.delenv("praw_client_id")
    assert "set praw_client_id" in reddit.collect("cooking").err


def test_asking_for_more_than_a_listing_holds_is_told_where_the_rest_is(reddit):
    reddit.posts = ["p0"]
    assert "listings end at 1000" in reddit.collect("cooking", "--limit", 1001).err


@pytest.mark.parametrize(
    ("line", "agent"),
    [("user_agent=mine by u/ann", "mine by u/ann"), ("", "ponos (research collector)")],
)
def test_the_user_agent_in_praw_ini_comes_first(reddit, tmp_path, monkeypatch, line, agent):
    (tmp_path / "praw.ini").write_text(f"[DEFAULT]\n{line}\n")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("praw.config.Config.CONFIG", None)  # PRAW reads its files only once.
    reddit.collect("cooking", "--limit", 1)
    assert reddit.agents == {agent}
