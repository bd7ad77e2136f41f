"""The annotation page, and the three routes behind it."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel

from ponos.annotate import Session
from ponos.records import Reaction
from ponos.server.errors import handle_errors


class Answer(BaseModel):
    label: Reaction


def create_app(session: Session) -> FastAPI:
    app = FastAPI(openapi_url=None)
    handle_errors(app)
    # With PUT, which other origins cannot send, this keeps other web sites out.
    app.add_middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])

    @app.get("/labels")
    def labels() -> list[Reaction | None]:
        return session.labels

    @app.get("/tasks/{index}")
    def task(index: int) -> dict[str, Any]:
        if not 0 <= index < len(session.tasks):
            raise HTTPException(404, f"there is no reply {index}")
        pair = session.tasks[index].pair
        return asdict(pair.comment) | {"reply": pair.reply}

    @app.put("/labels/{index}", status_code=204)
    def answer(index: int, given: Answer) -> None:
        session.answer(index, given.label)

    app.mount("/", StaticFiles(directory=Path(__file__).with_name("annotation_page"), html=True))
    return app
