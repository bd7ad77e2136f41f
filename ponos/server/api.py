"""The scoring API."""

from typing import Any

from fastapi import FastAPI

from ponos.model import Method, Model
from ponos.results import score_object
from ponos.server.errors import handle_errors
from ponos.server.schemas import ErrorAnswer, ScoreAnswer, ScoreRequest


def create_app(model: Model, *, show_replies: bool = False) -> FastAPI:
    # A bad model or back end should stop the start, not the first request.
    model.predictor(Method.AUTO)
    if model.runtime.server:
        model.predictor(Method.SIMULATE)

    # FastAPI's own documentation pages load scripts from an outside host.
    app = FastAPI(title="ponos", version="1", docs_url=None, redoc_url=None)
    handle_errors(app)

    @app.get("/healthz")
    async def healthz() -> dict[str, str]:
        return {"status": "ok"}

    @app.post(
        "/v1/score",
        response_model=ScoreAnswer,
        responses={422: {"model": ErrorAnswer}, 502: {"model": ErrorAnswer}},
    )
    def score(request: ScoreRequest) -> dict[str, Any]:
        """Predict the share of a comment's replies that will condemn it."""
        prediction = model.score(**request.model_dump(exclude_none=True))
        return score_object(prediction, reply_text=show_replies)

    return app
