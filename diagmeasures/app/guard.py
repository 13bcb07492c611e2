"""Keep other sites out. Any page that the user has open can send requests to this address."""

from flask import Flask, Response, abort, request

ADDRESS = "127.0.0.1"
_HEADERS = {
    # Reports align their cells by inline styles, and hold their plots as data.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; img-src data:; style-src "
    "'self' 'unsafe-inline'; form-action 'self'; frame-ancestors 'none'; base-uri 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


def protect(app: Flask, port: int) -> None:
    names = (ADDRESS, "localhost")
    hosts = {f"{name}:{port}" for name in names} | set(names if port == 80 else ())

    @app.before_request
    def only_ours() -> None:
        host = request.headers.get("Host", "").lower()
        if host not in hosts:  # another site's name that has been pointed here
            abort(403, f"This page answers only at http://{ADDRESS}:{port}/.")
        own_origin = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        if not own_origin or request.headers.get("Sec-Fetch-Site", "none") not in (
            "none",
            "same-origin",
        ):
            abort(403, "Other sites may not use this page. Type its address into the browser.")

    @app.after_request
    def with_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response
