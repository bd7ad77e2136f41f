"""Starts a server."""

import ipaddress
import logging
import socket

import uvicorn
from fastapi import FastAPI

from ponos.errors import InputError

_log = logging.getLogger(__name__)


def check_exposure(host: str, no_auth: bool) -> None:
    try:
        is_loopback = host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        is_loopback = False
    if not (is_loopback or no_auth):
        raise InputError(
            f"anyone who can reach {host} could use this server, which checks no keys; "
            "keep to loopback behind a proxy that does, or pass --no-auth"
        )


def run(app: FastAPI, host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise InputError(f"cannot listen on {host}:{port}: {error.strerror}") from error
    # Inherited by each connection. Without it, every kept-alive request waits 40 ms for an ACK.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    shown = f"[{host}]" if ":" in host else host
    _log.info("Listening on http://%s:%d", shown, listener.getsockname()[1])
    uvicorn.Server(uvicorn.Config(app, log_level="warning", access_log=False)).run([listener])
