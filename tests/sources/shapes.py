"""Four texts, a table, and the envelopes of Reddit's and Mastodon's APIs."""

A, B, C, D = (f"This is what {who} had to say." for who in ("Ann", "Bo", "Cy", "Di"))


def table(*lines):
    return "\n".join(lines).encode()


def thing(kind, data):
    return {"kind": kind, "data": data}


def listing(*children, after=None):
    return thing("Listing", {"children": list(children), "after": after})


def status(id_, answers=None, **fields):
    return {
        "id": id_,
        "in_reply_to_id": answers,
        "content": f"<p>Toot {id_}</p>",
        "visibility": "public",
        "created_at": "2025-01-01T10:00:00.000Z",
        "account": {"acct": f"user{id_}", "url": f"https://town.example/@user{id_}"},
        **fields,
    }
