"""An OAuth 2 token endpoint, whose unsigned tokens Kafka's default validator accepts."""

import base64
import contextlib
import json
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs


def unsigned_token(seconds, **claims):
    claims = {"sub": "worker", "scope": "das", "exp": time.time() + seconds} | claims
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    return "".join(base64.urlsafe_b64encode(part).decode().rstrip("=") + "." for part in parts)


@contextlib.contextmanager
def token_server(client, secret, seconds):
    """Gives its URL, and the list of the tokens that it has issued."""
    issued = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            form = parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode())
            basic = base64.b64encode(f"{client}:{secret}".encode()).decode()
            known = self.headers["Authorization"] == f"Basic {basic}"
            if not known or form["grant_type"] != ["client_credentials"]:
                self.send_error(401)
                return
            issued.append(unsigned_token(seconds, scope=form.get("scope", ["none"])[0]))
            self.send_response(200)
            self.end_headers()
            self.wfile.write(json.dumps({"access_token": issued[-1]}).encode())

        def log_message(self, *details):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/token", issued
        server.shutdown()
