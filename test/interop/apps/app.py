"""A web application around the stile_sp.py of a guide. Usage: app.py PORT"""
import secrets
import sys
from urllib.parse import parse_qsl
from wsgiref.simple_server import make_server

import stile_sp

LEVELS = [f"http://surfconext.nl/assurance/loa{n}" for n in ("1", "1.5", "2", "3")]
ACCEPTED = {"/account/": LEVELS, "/grades/": LEVELS[2:]}
sessions = {}


def answer(environ, session):
    path = environ["PATH_INFO"]
    if path == "/metadata":
        return "200 OK", [], stile_sp.metadata()
    if path == "/acs":
        form = dict(parse_qsl(environ["wsgi.input"].read(int(environ["CONTENT_LENGTH"])).decode()))
        try:
            session["user"], session["level"] = stile_sp.finish_login(form["SAMLResponse"], session.pop("request"))
        except Exception as error:
            return "403 Forbidden", [], f"{type(error).__name__}: {error}"
        return "303 See Other", [("Location", form["RelayState"])], ""
    if path not in ACCEPTED:
        return "404 Not Found", [], ""
    if session.get("level") in ACCEPTED[path]:
        return "200 OK", [], f"Welcome {session['user']} at {session['level']}"
    session["request"], url = stile_sp.begin_login(ACCEPTED[path][0], path)
    return "303 See Other", [("Location", url)], ""


def application(environ, start_response):
    key = environ.get("HTTP_COOKIE", "").removeprefix("session=") or secrets.token_hex()
    status, headers, body = answer(environ, sessions.setdefault(key, {}))
    cookie = f"session={key}; Path=/; Secure; SameSite=None"
    start_response(status, [("Content-Type", "text/plain"), ("Set-Cookie", cookie), *headers])
    return [body if isinstance(body, bytes) else body.encode()]


make_server("127.0.0.1", int(sys.argv[1]), application).serve_forever()
