import csv
import hashlib
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ponos.denylist.blocks import normalise
from ponos.denylist.formats import read_listing
from tests.remote import handler
from tests.samples import read_jsonl

HEADER = "#domain,#severity,#reject_media,#reject_reports,#public_comment,#obfuscate"


@pytest.fixture
def build(cli, tmp_path):
    """Each list is its text, or `domain:severity` words. Gives the result and what is listed."""

    def place(name, text):
        if text.startswith("http"):
            return text
        words = (f"{word}:suspend".split(":")[:2] for word in text.split())
        table = "domain,severity\n" + "".join(
            f"{domain},{severity}\n" for domain, severity in words
        )
        (tmp_path / name).write_text(text if "\n" in text or "[" in text else table, "utf-8")
        return tmp_path / name

    def run(*lists, flags=(), **more):
        files = [place(f"list{at}", each) for at, each in enumerate(lists)]
        named = [each for name, text in more.items() for each in (f"--{name}", place(name, text))]
        result = cli("denylist", "build", *files, *named, *flags, "--output", output, "--json")
        rows = csv.reader(output.read_text("utf-8").splitlines()[1:]) if output.exists() else ()
        return result, {row[0]: row[1] for row in rows}

    run.output = output = tmp_path / "out.csv"
    return run


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        (" Bad.EXAMPLE. ", "bad.example"),
        ("*.bad.example", "bad.example"),
        (".example", "example"),
        ("https://bad.example/", "bad.example"),
        ("BÜCHER。example", "xn--bcher-kva.example"),
        ("straße.example", "xn--strae-oqa.example"),
        ("💩.example", "xn--ls8h.example"),
    ],
)
def test_names_are_normalised(typed, name):
    assert normalise(typed) == name


@given(st.text(st.sampled_from("ab.-*/: Aé😀[1"), max_size=12))
def test_a_normal_name_stays_as_it_is(text):
    try:
        name = normalise(text)
    except ValueError:
        name = "refused.example"
    assert "*" in name or normalise(name) == name


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\na.example,suspend,FALSE,FALSE,,FALSE\nb.example,silence,true,false,,false\n",
        "domain;private_comment;severity\nA.example;secret;Suspend\nb.example;;limit\n",
        "observed_domain,blocked_by,majority_action\na.example,DNI,suspend\nb.example,,silence\n",
        "a.example,suspend\nb.example,silence\n",
        '[{"domain": "a.example"}, {"domain": "b.example", "severity": "silence"}]',
        '{"value": [{"tuple": [":reject", [{"tuple": ["a.example", "Spam"]}]]},'
        '{"tuple": [":accept", ["c.example"]]}, {"tuple": [":followers_only", ["b.example"]]}]}',
        '{"blockedHosts": ["a.example"], "silencedHosts": ["b.example"]}',
    ],
)
def test_every_format_gives_the_same_blocks(tmp_path, text):
    (path := tmp_path / "list").write_text(text)
    blocks = read_listing(path).blocks
    assert [(e.domain, str(e.severity)) for e in blocks] == [
        ("a.example", "suspend"),
        ("b.example", "silence"),
    ]
    assert "secret" not in repr(blocks)


def test_a_bare_list_means_suspend_and_junk_in_it_is_named(build):
    result, listed = build("# Ours\na.example # spam\n\nb[.]example\nc.example\n")
    assert listed == {"a.example": "suspend", "c.example": "suspend"}
    assert "line 4: 'b[.]example' is not a domain" in result.err
    assert build.output.read_text().splitlines()[:2] == [
        HEADER,
        "a.example,suspend,false,false,,false",
    ]


@pytest.mark.parametrize(("threshold", "count"), [(50, 4), (51, 3), (66, 3), (80, 2), (100, 1)])
def test_the_threshold_is_a_share_of_the_sources(build, threshold, count):
    lists = [" ".join(f"by{n}.example" for n in range(1, 7) if n > at) for at in range(6)]
    assert len(build(*lists, flags=("--threshold", threshold))[1]) == count


def test_the_majority_sets_the_severity_and_a_tie_goes_to_the_milder(build):
    lists = (
        "a.test b.test c.test:noop",
        "a.test b.test:silence c.test:noop",
        "a.test:silence c.test",
    )
    assert build(*lists)[1] == {"a.test": "suspend", "b.test": "silence"}


def test_a_parents_block_votes_on_its_subdomains_once_and_the_longest_match_wins(build):
    lists = "a.test x.a.test *.a.test y.a.test:noop", "x.a.test y.a.test nota.test", "z.test"
    assert build(*lists)[1] == {"x.a.test": "suspend"}


def test_starred_names_count_only_by_digest_and_are_never_written(build):
    def starred(name, shown):
        return {
            "domain": shown,
            "digest": hashlib.sha256(name.encode()).hexdigest(),
            "severity": "suspend",
        }

    public = json.dumps([starred("bad.test", "ba*.**st"), starred("bag.test", "ba*.*est")])
    result, listed = build(public, "bad.test bat.test ba*.*est", flags=("--threshold", 100))
    assert (listed, result.json["unmatched_starred_names"]) == ({"bad.test": "suspend"}, 2)


@pytest.mark.parametrize("severity", ["susped", ""])
def test_a_mistyped_severity_is_named_and_never_guessed(build, severity):
    result, listed = build(f"a.test b.test:{severity}")
    assert (result.code, listed) == (2, {})
    assert f"row 3: b.test: the severity '{severity}'" in result.err
    assert build(f"a.test b.test:{severity}", flags=["--skip-bad-rows"])[1] == {"a.test": "suspend"}


@pytest.mark.parametrize(
    "answer", [(404, b"", {}), b"<html>\n<p>Log in</p>\n", b"", b'{"error": "no"}']
)
def test_a_source_that_fails_stops_the_build_and_the_last_list_stays(build, serve, answer):
    answers = [[{"domain": "a.test", "severity": "suspend"}], answer]
    url = serve(
        handler(lambda request: request.route.endswith("/domain_blocks") and answers.pop(0))
    )
    assert build(url, "a.test b.test")[1] == {"a.test": "suspend"}
    result, listed = build(url, "a.test b.test")
    assert (result.code > 0, url in result.err, listed) == (True, True, {"a.test": "suspend"})


def test_overrides_appeals_review_and_retraction_are_all_in_the_audit(build, tmp_path):
    build("old.test kept.test")
    votes = "kept.test new.test fine.test x.appeal.test dni.test"
    result, listed = build(
        votes,
        f"{votes} old.test",
        dni="dni.test:silence only.test",
        allow="appeal.test",
        approved="fine.test",
        flags=("--audit", tmp_path / "audit.jsonl"),
    )
    assert listed == dict.fromkeys(("kept.test", "fine.test", "only.test"), "suspend") | {
        "dni.test": "silence"
    }
    assert (result.json["retracted"], result.json["awaiting_review"]) == (
        ["old.test"],
        ["new.test"],
    )
    audit = {row["domain"]: row for row in read_jsonl(tmp_path / "audit.jsonl")}
    assert [
        (audit[name]["status"], audit[name]["votes"]) for name in ("old.test", "x.appeal.test")
    ] == [
        ("retracted", 1),
        ("allowed", 2),
    ]
    assert audit["new.test"]["policy"].startswith("CARIAD 1.0, 51% of 2")


def test_a_source_that_fails_a_criterion_has_no_vote(build):
    facts = "list,domain,started,active_users\nlist0,,2020-01-01,3000\n"
    facts += "list1,,2999-01-01,\nlist2,,,2999\nlist3,bad.test,,\n"
    lists = "bad.test a.test", "x.test", "x.test", "x.test", "x.test:noop", "bad.test a.test"
    result, listed = build(*lists, sources=facts)
    assert [each.partition(": ")[2] for each in result.json["excluded_sources"]] == [
        "in service for under 6 months",
        "2,999 active users, under 3,000",
        "it has no blocks",
        "it is itself listed",
    ]
    assert listed.keys() == {"a.test", "bad.test"}


def test_the_other_formats_and_what_is_refused(cli, build, tmp_path):
    build("a.test b.test:silence", flags=("--format", "fediblockhole"))
    assert build.output.read_text().startswith("domain,severity,")

    def run(*flags):
        return cli("denylist", "build", build.output, *flags)

    assert "1 milder blocks are left out" in run("--output", tmp_path / "o.txt").err
    assert (tmp_path / "o.txt").read_text() == "a.test\n"
    assert "would be lost" in run("--output", build.output).err
    assert "vote twice" in run(build.output, "--output", tmp_path / "o.csv").err
    assert "such as 51" in run("--output", tmp_path / "o.csv", "--threshold", 0.51).err


@pytest.mark.parametrize(
    "text",
    [
        "#domain,#severty,#reject_media\na.test,silence,false\n",
        "domain,strength\na.test,noop\n",
        "a.test,silenced\n",
        "Maintenance\n",
    ],
)
def test_nothing_doubtful_is_taken_as_a_suspension(build, text):
    result, listed = build(text)
    assert (result.code, listed) == (2, {})


def test_pleromas_other_policies_name_no_domains(build):
    federation = {"mrf_simple": {"reject": ["a.test"]}, "mrf_keyword": {"reject": ["casino.test"]}}
    assert build(json.dumps({"metadata": {"federation": federation}}))[1] == {"a.test": "suspend"}


def test_addresses_that_differ_in_their_query_are_two_voters_and_it_stays_hidden(
    build, serve, tmp_path
):
    url = serve(handler(lambda request: [request.query["list"]]))
    lists = (
        f"{url}/export?key=secret&list={name}&n={n}"
        for n, name in enumerate(("a.test", "a.test", "b.test"))
    )
    assert build(*lists, flags=("--audit", tmp_path / "audit.csv"))[1] == {"a.test": "suspend"}
    assert "secret" not in (tmp_path / "audit.csv").read_text()


def test_a_list_that_has_moved_is_followed(build, serve):
    answers = {"/old": (301, b"", {"Location": "/new"}), "/new": ["a.test"]}
    assert build(serve(handler(lambda request: answers[request.route])) + "/old")[1] == {
        "a.test": "suspend"
    }


def test_a_hidden_list_and_one_too_long_for_mastodon_are_said(build, serve):
    assert "it hides its list" in build(serve(handler(lambda _: (401, b"", {}))))[0].err
    result, listed = build("".join(f"d{number}.test\n" for number in range(20_001)))
    assert ("imports 20,000 at most" in result.err, listed) == (True, {})
