"""Gives every error one shape, which is Google's: `{"error": {"code", "status", "message"}}`."""

import math
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from ponos.errors import InputError, PonosError, RemoteError, explain
from ponos.server.schemas import NOT_BLANK

STATUSES = {
    400: "INVALID_ARGUMENT",
    401: "UNAUTHENTICATED",
    403: "PERMISSION_DENIED",
    404: "NOT_FOUND",
    405: "UNIMPLEMENTED",
    408: "DEADLINE_EXCEEDED",
    409: "FAILED_PRECONDITION",
    413: "OUT_OF_RANGE",
    422: "INVALID_ARGUMENT",
    429: "RESOURCE_EXHAUSTED",
    500: "INTERNAL",
    502: "UNAVAILABLE",
    503: "UNAVAILABLE",
    504: "DEADLINE_EXCEEDED",
}


class Refusal(Exception):
    """An answer other than 200, in words that are safe to show to a client."""

    def __init__(
        self,
        code: int,
        message: str,
        *,
        retry_after: float | None = None,
        headers: Mapping[str, str] | None = None,
        details: list[dict[str, Any]] | None = None,
    ) -> None:
        super().__init__(message)
        self.code, self.details, self.headers = code, details, dict(headers or {})
        if retry_after is not None:
            self.headers["Retry-After"] = str(max(1, math.ceil(retry_after)))

    def response(self, request_id: str | None) -> JSONResponse:
        fault = {
            "code": self.code,
            "status": STATUSES.get(self.code, "UNKNOWN"),
            # A message can quote half an emoji from the request, which UTF-8 cannot hold.
            "message": str(self).encode(errors="replace").decode(),
            "request_id": request_id,
        }
        details = {"details": self.details} if self.details else {}
        return JSONResponse({"error": fault | details}, self.code, self.headers)


def handle_errors(app: FastAPI) -> None:
    async def answer(request: Request, error: Exception) -> JSONResponse:
        return _as_refusal(error).response(request.scope.get("request_id"))

    for kind in (Refusal, PonosError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, answer)


def _as_refusal(error: Exception) -> Refusal:
    if isinstance(error, Refusal):
        return error
    if isinstance(error, HTTPException):
        return Refusal(error.status_code, error.detail, headers=error.headers)
    if isinstance(error, RequestValidationError):
        if isinstance(error.body, bytes):  # FastAPI leaves any other type of content unparsed.
            return Refusal(422, "send the body as JSON, with Content-Type: application/json")
        return Refusal(422, explain(error, {NOT_BLANK: "Text should not be empty or blank"}))
    if isinstance(error, RemoteError):  # Its own words name an inner address.
        return Refusal(502, "the language model's server gave an answer that cannot be used")
    return Refusal(422 if isinstance(error, InputError) else 503, str(error))
