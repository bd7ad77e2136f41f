"""`ponos denylist build` and `sync`."""

import logging
import os
from contextlib import closing
from pathlib import Path
from typing import Annotated, Literal

import typer

from ponos.cli.options import with_reading
from ponos.cli.output import JsonFlag, print_counts, print_json, print_table
from ponos.errors import InputError, RemoteError
from ponos.tables import ReadOptions, check_output

_log = logging.getLogger(__name__)

app = typer.Typer(help="Build and apply a consensus denylist of domains.", no_args_is_help=True)

Lists = list[str] | None


@app.command()
@with_reading
def build(
    reading: ReadOptions,
    output: Annotated[Path, typer.Option(help="A .csv or .txt. An earlier one is replaced.")],
    lists: Annotated[Lists, typer.Argument(help="Files or addresses, one for each server.")] = None,
    threshold: Annotated[
        float, typer.Option(help="The percent of sources that must block: 51, 66 or 80.")
    ] = 51,
    sources: Annotated[
        Path | None, typer.Option(help="A table of list, domain, started and active_users.")
    ] = None,
    dni: Annotated[Lists, typer.Option(help="A do-not-interact list, which overrides.")] = None,
    allow: Annotated[Lists, typer.Option(help="Domains never to list, such as appeals.")] = None,
    approved: Annotated[
        str | None,
        typer.Option(help="Turns review on: a new domain waits until it is in this list."),
    ] = None,
    audit: Annotated[Path | None, typer.Option(help="A table of every vote, to write.")] = None,
    file_format: Annotated[
        Literal["mastodon", "fediblockhole", "text"] | None,
        typer.Option("--format", help="By default Mastodon's, or text for a .txt."),
    ] = None,
    min_months: Annotated[float, typer.Option(min=0, help="A source's least age.")] = 6,
    min_users: Annotated[int, typer.Option(min=0, help="Its least monthly active users.")] = 3000,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Name and skip a mistyped severity.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Combine servers' lists of blocks by CARIAD's rules."""
    from ponos.denylist import build as building
    from ponos.denylist.policy import read_policy
    from ponos.denylist.sources import Criteria, gather

    if not 1 <= threshold <= 100:
        raise InputError(
            f"--threshold is a percentage from 1 to 100, such as 51, not {threshold:g}"
        )
    chosen = file_format or ("text" if output.suffix.lower() == ".txt" else "mastodon")
    if chosen != "text" and output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the {chosen} format is a .csv file")
    voters = gather(lists or (), sources)
    inputs = [*(each.place for each in voters), *(dni or ()), *(allow or ()), approved, sources]
    _refuse_clash([output, audit], [Path(each) for each in inputs if each])
    if audit:
        check_output(audit)

    policy = read_policy(
        threshold,
        do_not_interact=dni or (),
        allowed=allow or (),
        approved=approved,
        previous=output,
        skip_bad=skip_bad_rows,
    )
    listings = {each: each.read(reading, skip_bad=skip_bad_rows) for each in voters}
    denylist = building.build(listings, policy, Criteria(min_months, min_users))
    if audit:
        building.write_audit(audit, denylist)
    building.write_list(output, denylist.blocks, chosen)
    print_counts(denylist.summary(), as_json)


@app.command()
def sync(
    listed: Annotated[str, typer.Argument(metavar="LIST", help="A file or an address.")],
    server: Annotated[str, typer.Option(help="Yours. Its token goes in PONOS_MASTODON_TOKEN.")],
    apply: Annotated[bool, typer.Option("--apply", help="Without it, nothing changes.")] = False,
    allow_mass_change: Annotated[
        bool, typer.Option("--allow-mass-change", help="Over 25 changes, or a quarter lifted.")
    ] = False,
    name: Annotated[
        str, typer.Option(help="Tells apart the lists that one server has.")
    ] = "cariad",
    as_json: JsonFlag = False,
) -> None:
    """Apply a list to your Mastodon server. It lifts only blocks that it made."""
    from ponos.denylist import sync as syncing
    from ponos.denylist.admin_api import AdminApi
    from ponos.denylist.sources import Source

    if not (token := os.environ.get("PONOS_MASTODON_TOKEN", "").strip()):
        raise InputError("set PONOS_MASTODON_TOKEN to an admin's token for domain blocks")
    blocks = Source.at(listed).read().blocks
    if starred := [each.domain for each in blocks if each.is_starred]:
        raise InputError(f"{listed} has starred names, such as {starred[0]}; `build` resolves them")
    with closing(AdminApi(server, token)) as api:
        plan = syncing.plan_sync(blocks, api.blocks(), name)
        if apply and plan.mass_change and not allow_mass_change:
            raise InputError(
                f"nothing was changed: {plan.mass_change}, and a suspension cuts follows for good. "
                "Look at a run without --apply, then pass --allow-mass-change"
            )
        if apply:
            syncing.apply(plan, api)

    changes = {
        "create": {each.domain: str(each.severity) for each in plan.create},
        "update": {
            new.domain: f"{old.block.severity} to {new.severity}" for old, new in plan.update
        },
        "lift": {each.block.domain: str(each.block.severity) for each in plan.lift},
        "keep": plan.kept,
        "refused": plan.refused,
    }
    if as_json:
        print_json({"applied": apply, "mass_change": plan.mass_change} | changes)
    elif rows := [(verb, *each) for verb, own in changes.items() for each in own.items()]:
        print_table(("", "domain", ""), rows)
    flags = "--apply" + " --allow-mass-change" * bool(plan.mass_change)
    if apply or not plan.changes:
        _log.info("%d changes were made", plan.changes)
    else:
        _log.info("A dry run: %s makes these %d changes", flags, plan.changes)
    if plan.refused:
        raise RemoteError(
            f"the server refused {len(plan.refused)} domains, such as {min(plan.refused)}"
        )


def _refuse_clash(outputs: list[Path | None], inputs: list[Path]) -> None:
    taken = {each.resolve() for each in inputs}
    for path in filter(None, outputs):
        if path.resolve() in taken:
            raise InputError(f"{path} is named twice, and would be lost; choose another output")
        taken.add(path.resolve())
