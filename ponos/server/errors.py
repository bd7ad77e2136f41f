"""Gives every error one shape: `{"error": {"code", "message"}}`."""

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException

from ponos.errors import InputError, PonosError, RemoteError


def handle_errors(app: FastAPI) -> None:
    for kind in (PonosError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, _answer)


def _answer(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, HTTPException):
        code, message = error.status_code, error.detail
    elif isinstance(error, RequestValidationError):
        faults = (f"{'.'.join(map(str, each['loc']))}: {each['msg']}" for each in error.errors())
        code, message = 422, "; ".join(faults)
    else:
        code = (
            422 if isinstance(error, InputError) else 502 if isinstance(error, RemoteError) else 503
        )
        message = str(error)
    # A message can quote half an emoji from the request, which UTF-8 cannot hold.
    message = message.encode(errors="replace").decode()
    return JSONResponse({"error": {"code": code, "message": message}}, code)
