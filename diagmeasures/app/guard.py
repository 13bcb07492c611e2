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
    """Make the app refuse requests for other hosts, and requests that other sites send."""
    names = (ADDRESS, "localhost")
    hosts = {f"{name}:{port}" for name in names}
    if port == 80:  # which browsers leave out
        hosts.update(names)

    @app.before_request
    def refuse_other_sites() -> None:
        host = request.headers.get("Host", "").lower()
        if host not in hosts:  # another site's name that has been pointed here
            abort(403, f"This page answers only at http://{ADDRESS}:{port}/.")
        has_own_origin = request.headers.get("Origin", f"http://{host}") == f"http://{host}"
        is_from_here = request.headers.get("Sec-Fetch-Site", "none") in ("none", "same-origin")
        if not (has_own_origin and is_from_here):
            abort(403, "Other sites may not use this page. Type its address into the browser.")

    @app.after_request
    def add_security_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        return response
