"""The annotation page, and the routes behind it."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel

from ponos.annotate.form import Form, Labelling
from ponos.server.errors import Refusal, handle_errors


class Answer(BaseModel):
    label: str


def create_app(session: Labelling) -> FastAPI:
    app = FastAPI(openapi_url=None)
    handle_errors(app)
    # With PUT, which other origins cannot send, this keeps other web sites out.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])

    def check(index: int) -> None:
        if not 0 <= index < len(session.labels):
            raise Refusal(404, f"there is no item {index}")

    @app.get("/form")
    def form() -> Form:
        return session.form

    @app.get("/labels")
    def labels() -> list[str | None]:
        return list(session.labels)

    @app.get("/tasks/{index}")
    def task(index: int) -> dict[str, str]:
        check(index)
        return session.shown(index)

    @app.put("/labels/{index}", status_code=204)
    def answer(index: int, given: Answer) -> None:
        check(index)
        if given.label not in (offered := [each.label for each in session.form.choices]):
            raise Refusal(422, f"the label must be one of {', '.join(offered)}")
        session.answer(index, given.label)

    app.mount("/", StaticFiles(directory=Path(__file__).with_name("annotation_page"), html=True))
    return app
