"""What every client of a Mastodon server needs: its address, and how long to wait."""

from datetime import UTC, datetime
from email.utils import parsedate_to_datetime

import httpx

from ponos.support.http import retry_after


def server_url(server: str) -> str:
    return server if "://" in server else f"https://{server}"


def until_reset(response: httpx.Response) -> float | None:
    return seconds_to_reset(response) if response.status_code == 429 else retry_after(response)


def seconds_to_reset(response: httpx.Response) -> float | None:
    """Mastodon says when its limit resets as a time, so the wait is taken by its own clock."""
    try:
        reset = datetime.fromisoformat(response.headers["X-RateLimit-Reset"])
        date = response.headers.get("Date")
        return (
            reset - (parsedate_to_datetime(date) if date else datetime.now(UTC))
        ).total_seconds()
    except (KeyError, TypeError, ValueError):
        return retry_after(response)
