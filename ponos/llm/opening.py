"""Chooses a back end, and imports only that one."""

from pathlib import Path

from ponos.llm.backend import Backend, Connection
from ponos.support.extras import require_extra


def open_backend(
    *,
    server: str | None,
    server_model: str | None,
    base: str,
    adapter: Path | None = None,
    connection: Connection | None = None,
) -> Backend:
    """A server's model if `server` is given; otherwise `base` and its adapter, in this process."""
    if server:
        from ponos.llm.remote import RemoteBackend

        return RemoteBackend(server, server_model, tuned=adapter is not None, connection=connection)
    require_extra("train", "Running a language model without --server")
    from ponos.llm.local import LocalBackend

    return LocalBackend(base, adapter)


def open_chat_backend(*, server: str | None, model: str | None, connection: Connection) -> Backend:
    """An instruction-tuned model: a name on `server`, or else a base to run in this process."""
    if server:
        return open_backend(server=server, server_model=model, base="", connection=connection)
    assert model
    require_extra("train", "Running a language model without --server")
    from ponos.llm.local_chat import LocalChatBackend

    return LocalChatBackend(model)
