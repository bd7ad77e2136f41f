"""A stand-in for Mastodon's admin API, with its paging, its 422s and its rate limit."""

import itertools
import json
from datetime import UTC, datetime, timedelta

PATH = "/api/v1/admin/domain_blocks"
ORDER = ["noop", "silence", "suspend"]


class Mastodon:
    """`window` requests are allowed, and then none until `reset` is called."""

    def __init__(self, window=300):
        self.blocks, self.writes, self.refusals = {}, 0, 0
        self.fail_after, self.window, self.left = None, window, window
        self._ids = itertools.count(1)

    def add(self, domain, severity="silence", **fields):
        id_ = next(self._ids)
        self.blocks[id_] = {"id": str(id_), "domain": domain, "severity": severity, **fields}
        return self.blocks[id_]

    def reset(self, seconds):
        if seconds > 200:
            self.left = self.window

    @property
    def severities(self):
        return {each["domain"]: each["severity"] for each in self.blocks.values()}

    def __call__(self, request):
        if request.headers["Authorization"] != "Bearer admin":
            return 403, {"error": "This action is not allowed"}, {}
        self.left -= 1
        self.refusals += self.left < 0
        status, body, headers = self._answer(request) if self.left >= 0 else (429, {}, {})
        reset = (datetime.now(UTC) + timedelta(minutes=5)).isoformat()
        return (
            status,
            body,
            headers | {"X-RateLimit-Remaining": max(0, self.left), "X-RateLimit-Reset": reset},
        )

    def _answer(self, request):
        if request.command == "GET":
            return self._page(request.query)
        if self.writes == self.fail_after:
            return 400, {"error": "injected"}, {}
        self.writes += 1
        fields = json.loads(request.body or "{}")
        if request.command == "POST":
            return self._create(fields)
        id_ = int(request.route.rpartition("/")[2])
        if request.command == "DELETE":
            return (200 if self.blocks.pop(id_, None) else 404), {}, {}
        self.blocks[id_] |= fields
        return 200, self.blocks[id_], {}

    def _page(self, query):
        limit, below = min(200, int(query.get("limit", 100))), int(query.get("max_id", 10**9))
        page = [self.blocks[id_] for id_ in sorted(self.blocks, reverse=True) if id_ < below][
            :limit
        ]
        if len(page) < limit:
            return 200, page, {}
        # A server behind a proxy names its public host, whatever address it was asked at.
        link = f"https://public.example{PATH}?limit={limit}&max_id={page[-1]['id']}"
        return 200, page, {"Link": f'<{link}>; rel="next"'}

    def _create(self, fields):
        if "_" in fields["domain"]:
            return 422, {"error": "Validation failed"}, {}
        covering = [
            e for e in self.blocks.values() if f".{fields['domain']}".endswith(f".{e['domain']}")
        ]
        rule = max(covering, key=lambda each: len(each["domain"]), default=None)
        rank = ORDER.index(fields.get("severity", "silence"))
        if rule and (rule["domain"] == fields["domain"] or ORDER.index(rule["severity"]) >= rank):
            return 422, {"error": "x" * 400, "existing_domain_block": rule}, {}
        return 200, self.add(**fields), {}
