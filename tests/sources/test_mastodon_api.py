"""The collector, against a local server that behaves as Mastodon does."""

import pytest

from tests.remote import handler
from tests.sources.shapes import status


class Mastodon:
    """Status 100 has two replies; 200 has 59 of its own, and 300 has a public and a private one."""

    def __init__(self):
        self.statuses = [
            *(status(str(id_)) for id_ in range(100, 50, -1)),
            status("200", "100"),
            *(status(f"2{number:03}", "200") for number in range(59)),
            status("300", "100"),
            status("3000", "300"),
            status("3001", "300", visibility="private", content="For followers"),
        ]
        for each in self.statuses:
            each["replies_count"] = sum(
                s["in_reply_to_id"] == each["id"] and s["visibility"] == "public"
                for s in self.statuses
            )
        self.faults, self.routes = [], []

    def __call__(self, request):
        self.routes.append(request.route)
        if self.faults:
            return self.faults.pop(0)
        if "timelines" in request.route:
            assert request.query["local"] == "true"
            below = int(request.query.get("max_id", 101))
            return [each for each in self.statuses if int(each["id"]) < below][:40]
        found = self.below(request.route.split("/")[-2])
        public = [each for each in found if each["visibility"] == "public"]
        return {
            "ancestors": [],
            "descendants": found if request.headers["Authorization"] else public[:60],
        }

    def below(self, id_):
        children = [each for each in self.statuses if each["in_reply_to_id"] == id_]
        return [each for child in children for each in (child, *self.below(child["id"]))]


@pytest.fixture
def mastodon(serve):
    service = Mastodon()
    service.url = serve(handler(service))
    return service


def test_the_timeline_is_paged_and_a_cut_context_is_reported(imports, mastodon):
    result = imports.run("collect", "mastodon", mastodon.url).json
    assert (result["posts"], result["comments"]) == (50, 60)
    assert result["skipped"] == {"past the cap on anonymous callers": 1}


def test_replies_below_the_cut_are_fetched_from_their_parent(imports, mastodon):
    mastodon.statuses.sort(key=lambda each: each["id"] != "300" and each["id"] != "100")
    assert imports.run("collect", "mastodon", mastodon.url, "--limit", 1).json["comments"] == 62


def test_a_token_shows_private_posts_and_they_are_never_stored(imports, mastodon, monkeypatch):
    monkeypatch.setenv("PONOS_MASTODON_TOKEN", "token")
    result = imports.run("collect", "mastodon", mastodon.url, "--limit", 1).json
    assert (result["comments"], result["skipped"]) == (62, {"not public": 1})
    assert imports.rows("SELECT id FROM comments WHERE thread = '100' AND parent = '300'") == [
        ("3000",)
    ]


def test_a_429_waits_for_the_reset_and_a_rerun_resumes(imports, mastodon, monkeypatch):
    waits = []
    monkeypatch.setattr("time.sleep", waits.append)
    monkeypatch.setattr(
        "http.server.BaseHTTPRequestHandler.date_time_string",
        lambda _: "Wed, 01 Jan 2025 10:00:00 GMT",
    )
    mastodon.faults = [(429, {}, {"X-RateLimit-Reset": "2025-01-01T10:02:00.000Z"})]
    imports.run("collect", "mastodon", mastodon.url, "--limit", 2)
    assert waits == [120]

    mastodon.routes.clear()
    result = imports.run("collect", "mastodon", mastodon.url, "--limit", 3).json
    assert (result["posts"], result["skipped"]) == (3, {"thread collected before": 2})
    assert not any("context" in route for route in mastodon.routes)


def test_a_feed_that_is_switched_off_is_no_success(imports, mastodon):
    mastodon.faults = [[]]
    result = imports.run("collect", "mastodon", mastodon.url)
    assert (result.code, "switched that feed off" in result.err) == (1, True)
    assert not imports.path.exists()
