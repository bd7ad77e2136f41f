import pytest

from ponos.denylist import admin_api
from tests.denylist.mastodon import Mastodon
from tests.remote import handler

MANY = " ".join(f"d{number}.test" for number in range(450))


@pytest.fixture
def mastodon():
    return Mastodon()


@pytest.fixture
def sync(cli, serve, mastodon, tmp_path, monkeypatch):
    monkeypatch.setenv("PONOS_MASTODON_TOKEN", "admin")
    monkeypatch.setattr(admin_api.time, "sleep", mastodon.reset)
    url = serve(handler(mastodon))

    def run(words, *flags):
        rows = (",".join(f"{word}:suspend".split(":")[:2]) for word in words.split())
        (path := tmp_path / "list.csv").write_text("\n".join(["domain,severity", *rows]))
        return cli("denylist", "sync", path, "--server", url, *flags, "--json")

    return run


def test_it_is_a_dry_run_until_applied_and_then_has_nothing_left_to_do(sync, mastodon):
    wanted = {"a.test": "suspend", "b.test": "silence"}
    assert (sync("a.test b.test:silence").json["create"], mastodon.writes) == (wanted, 0)
    for _ in range(2):
        sync("a.test b.test:silence", "--apply")
    assert (mastodon.severities, mastodon.writes) == (wanted, 2)


def test_it_changes_and_lifts_only_what_it_made_and_nobody_has_edited(sync, mastodon):
    mastodon.add("admins.test")
    sync("admins.test gone.test milder.test edited.test", "--apply")
    sync("other.test", "--apply", "--name", "second")
    next(e for e in mastodon.blocks.values() if e["domain"] == "edited.test")["reject_media"] = True
    done = sync("admins.test milder.test:silence", "--apply").json
    assert done["keep"] == {"admins.test": "the server has its own silence"}
    assert mastodon.severities == {
        "admins.test": "silence",
        "milder.test": "silence",
        "edited.test": "suspend",
        "other.test": "suspend",
    }


def test_a_subdomain_is_blocked_just_when_no_parent_covers_it(sync, mastodon):
    sync("x.a.test a.test x.b.test b.test:silence", "--apply")
    assert mastodon.severities.keys() == {"a.test", "b.test", "x.b.test"}
    sync("x.a.test", "--apply")
    assert mastodon.severities == {"x.a.test": "suspend"}


def test_a_block_that_appears_meanwhile_is_no_failure(sync, mastodon, monkeypatch):
    mastodon.add("a.test", "suspend")
    monkeypatch.setattr(admin_api.AdminApi, "blocks", lambda _: [])
    done = sync("x.a.test b.test", "--apply").json
    assert (list(done["create"]), list(done["keep"])) == (["b.test"], ["x.a.test"])


def test_a_mass_change_needs_its_flag(sync, mastodon):
    assert (sync(MANY, "--apply").code, mastodon.writes) == (2, 0)
    sync("a.test b.test c.test d.test", "--apply")
    assert "lifts 4 of its 4" in sync("", "--apply").err
    sync("", "--apply", "--allow-mass-change")
    assert mastodon.severities == {}


def test_a_cut_off_run_is_finished_over_pages_and_within_the_rate_limit(sync, mastodon):
    mastodon.fail_after = 410
    assert sync(MANY, "--apply", "--allow-mass-change").code == 1
    mastodon.fail_after = None
    assert len(sync(MANY, "--apply", "--allow-mass-change").json["create"]) == 40
    assert (len(mastodon.severities), mastodon.writes, mastodon.refusals) == (450, 450, 0)


def test_a_weak_token_is_told_what_it_needs(sync, monkeypatch):
    monkeypatch.setenv("PONOS_MASTODON_TOKEN", "plain-user")
    result = sync("a.test")
    assert "admin:write:domain_blocks" in result.err and "plain-user" not in result.err


def test_a_domain_that_the_server_refuses_holds_up_no_other(sync, mastodon):
    result = sync("a_b.test c.test", "--apply")
    assert (result.code, "a_b.test" in result.err, list(mastodon.severities)) == (
        1,
        True,
        ["c.test"],
    )
