"""Ctrl-C where a library hides it."""


def raise_if_interrupted(error: BaseException | None) -> None:
    """DuckDB turns Ctrl-C during a query into a `RuntimeError`, with only its words to tell by."""
    if isinstance(error, RuntimeError) and str(error) == "Query interrupted":
        raise KeyboardInterrupt from None
