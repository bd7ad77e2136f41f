"""What the stand-ins for remote services share."""

import json
from http.server import BaseHTTPRequestHandler
from urllib.parse import parse_qsl, urlsplit


def handler(respond):
    """A handler for `respond(request) -> body`, or `-> (status, body, headers)`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            self.route, self.query = address.path, dict(parse_qsl(address.query))
            self.body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
            answer = respond(self)
            status, body, headers = answer if isinstance(answer, tuple) else (200, answer, {})
            payload = body if isinstance(body, bytes) else json.dumps(body).encode()
            self.send_response(status)
            for name, value in {"Content-Length": len(payload), **headers}.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(payload)

        do_POST = do_PUT = do_DELETE = do_GET

        def log_message(self, *_):
            pass

    return Handler
