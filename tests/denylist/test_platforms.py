import json

import pytest

from ponos import InputError
from ponos.denylist.formats import read_listing
from ponos.denylist.policy import read_policy
from ponos.denylist.sources import Source
from tests.remote import handler
from tests.samples import CASES

SUSPENDED = {"abuse.example.org": "suspend", "spam.example.org": "suspend"}
SILENCED = {"noisy.example.org": "silence"}


@pytest.fixture
def build(cli, tmp_path):
    """Gives the result, and the list's rows as cells."""

    def run(path, *flags):
        result = cli("denylist", "build", path, "--output", tmp_path / "list.csv", *flags)
        assert result.code == 0, result.err
        lines = (tmp_path / "list.csv").read_text().splitlines()
        return result, [line.split(",") for line in lines[1:]]

    return run


@pytest.fixture
def read(tmp_path):
    def run(content, name="list"):
        (path := tmp_path / name).write_text(
            content if isinstance(content, str) else json.dumps(content)
        )
        return Source.at(str(path)).read().blocks

    return run


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("gotosocial_peers.json", SUSPENDED),
        ("lemmy.json", SUSPENDED),
        ("rapidblock.json", SUSPENDED),
        ("pixelfed.json", SUSPENDED | SILENCED),
        ("misskey_instances.json", SUSPENDED | SILENCED),
    ],
)
def test_only_what_a_platform_blocks_is_listed(build, case, expected):
    _, rows = build(CASES / f"denylist_{case}")
    assert {row[0]: row[1] for row in rows} == expected


@pytest.mark.parametrize("flags", [(), ("--skip-bad-rows",)])
def test_a_mistyped_flag_costs_only_that_flag(build, flags):
    result, rows = build(CASES / "denylist_flag_typo.csv", *flags)
    assert {row[0]: row[1] for row in rows} == SUSPENDED | SILENCED
    assert "row 3: abuse.example.org: reject_media 'flase'" in result.err


def test_mastodons_columns_are_known_without_their_header(build):
    assert build(CASES / "denylist_no_header.csv")[1] == [
        ["abuse.example.org", "suspend", "false", "false", "abuse", "true"],
        ["noisy.example.org", "silence", "true", "true", "noise", "false"],
        ["spam.example.org", "suspend", "false", "false", "spam", "false"],
    ]


def test_with_no_header_a_comment_may_hold_a_hash_and_a_line_break(read):
    (block,) = read('# Ours\na.test;silence;TRUE;FALSE;"spam #fediblock\nagain";TRUE\n')
    assert (block.comment, block.reject_media, block.obfuscate) == (
        "spam #fediblock again",
        True,
        True,
    )


@pytest.mark.parametrize(
    "line", ["a.test,suspend,secret,spam", "a.test,suspend,false,false,secret,spam,false"]
)
def test_with_no_header_what_may_be_a_private_comment_is_not_read(read, caplog, line):
    assert [(each.domain, each.comment) for each in read(line)] == [("a.test", "")]
    assert "columns are read" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "host,isBlocked,isSuspended\na.test,true,false\nfriend.test,false,true\n",
        "domain,suspended_at\na.test,2024-03-01\nfriend.test,\n",
        '{"domain": "friend.test"}\n{"domain": "a.test", "suspended_at": "2024-03-01"}\n',
        [
            {"domain": "friend.test", "comment": "allowed"},
            {"domain": "a.test", "suspended_at": "2024-03-01", "severity": "suspend"},
        ],
        {"federated_instances": {"linked": ["friend.test"], "blocked": ["a.test"]}},
        {
            "items": [
                {"instance": {"domain": "friend.test"}},
                {"instance": {"domain": "a.test"}, "blocked": {"instance_id": 2}},
            ]
        },
        {
            "data": [
                {"domain": "a.test", "banned": True},
                {"domain": "friend.test", "auto_cw": True},
            ]
        },
    ],
)
def test_a_peer_is_never_suspended(read, content):
    assert [(each.domain, str(each.severity)) for each in read(content)] == [("a.test", "suspend")]


@pytest.mark.parametrize(
    ("content", "name", "cause"),
    [
        (["friend.test"], "peers.json", "seems by its name to list peers"),
        ([{"host": "friend.test", "usersCount": 3}], "list", "not a list of domains"),
        ([{"host": "a.test", "isBlocked": "ture"}], "list", "is_blocked 'ture' is neither"),
        ({"site": {"banned": ["some.one"]}}, "list", "not a list of blocks"),
    ],
)
def test_a_list_that_may_not_be_of_blocks_is_refused(read, content, name, cause):
    with pytest.raises(InputError, match=cause):
        read(content, name)


def test_an_address_says_whether_bare_names_are_peers(serve):
    peers = serve(handler(lambda _: [{"domain": "a.test"}])) + "/api/v1/instance/peers"
    assert len(Source.at(f"{peers}?filter=suspended").read().blocks) == 1
    assert read_policy(51, allowed=[peers]).allowed == {"a.test"}
    for address in (peers, f"{peers}?filter=open,suspended"):
        with pytest.raises(InputError, match="marks none as blocked"):
            Source.at(address).read()


def test_public_reasons_are_kept():
    blocks = read_listing(CASES / "denylist_rapidblock.json").blocks
    assert [each.comment for each in blocks] == ["spam", "abuse"]
