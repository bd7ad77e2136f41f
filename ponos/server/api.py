"""Puts the service together: its routes, its page, and the gate in front of them."""

from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.responses import FileResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from fastapi_offline import FastAPIOffline
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest

from ponos.server import forecasting, scoring, sharing
from ponos.server.admission import caller_of, service_of
from ponos.server.errors import Refusal, handle_errors
from ponos.server.gate import GUARDED, Gate
from ponos.server.perspective import routes as perspective
from ponos.server.schemas import REFUSALS, Health
from ponos.server.service import Service
from ponos.server.settings import Settings

_PAGE = Path(__file__).with_name("page")
_ABOUT = """PONOS is the share of a comment's replies that condemn it.
It measures reception, not harm.

The Perspective protocol is served too: see `/$discovery/rest?version=v1alpha1`."""

_METRICS_REFUSALS: dict[int | str, dict[str, Any]] = {
    code: {
        "description": REFUSALS[code]["description"],
        "content": {"application/json": {"schema": {"$ref": "#/components/schemas/ErrorAnswer"}}},
    }
    for code in (401, 403)
}

operations = APIRouter()


def create_app(settings: Settings) -> FastAPI:
    service = Service(settings)
    app = FastAPIOffline(
        title="ponos",
        version="1",
        description=_ABOUT,
        redoc_url=None,
        lifespan=service.running,
        generate_unique_id_function=lambda route: route.name,
        redirect_slashes=False,  # A redirect would repeat a key that is in the query.
    )
    app.state.service = service
    for router in (scoring.router, forecasting.router, operations, perspective.router):
        app.include_router(router)
    if settings.share:
        app.include_router(sharing.router_for(settings.share))
    app.mount("/page", StaticFiles(directory=_PAGE))
    handle_errors(app)
    app.add_middleware(Gate, settings=settings, metrics=service.metrics)
    if settings.keys:
        _declare_keys(app.openapi())
    return app


@operations.get("/healthz")
async def healthz() -> Health:
    """The process is alive."""
    return Health(status="ok")


@operations.get("/readyz")
async def readyz(request: Request) -> Health:
    """The models are loaded. It stays 200 while a language model is down, since `auto` works."""
    models = service_of(request).models.values()
    return Health(status="degraded" if any(e.llm and not e.llm.is_up for e in models) else "ok")


@operations.get("/metrics", response_class=PlainTextResponse, responses=_METRICS_REFUSALS)
async def metrics(request: Request) -> Response:
    """Prometheus's text format."""
    if caller_of(request).communities:
        raise Refusal(403, "the metrics need a key that is not tied to communities")
    registry = service_of(request).metrics.registry
    return Response(generate_latest(registry), headers={"Content-Type": CONTENT_TYPE_LATEST})


@operations.get("/", include_in_schema=False)
async def page() -> FileResponse:
    return FileResponse(_PAGE / "index.html")


def _declare_keys(schema: dict[str, Any]) -> None:
    """The gate checks them before FastAPI sees a request, so FastAPI does not know of them."""
    schema["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    for path, methods in schema["paths"].items():
        for operation in methods.values() if path.startswith(GUARDED) else ():
            operation["security"] = [{"key": []}]
