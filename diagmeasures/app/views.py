"""The addresses of the page."""

from __future__ import annotations

import io
from pathlib import Path

import flask
from flask import abort, render_template, request
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

import diagmeasures as dm
from diagmeasures.app import guard
from diagmeasures.app.fields import READING
from diagmeasures.app.form import MEANINGS, RELATIONS, Form, label_field
from diagmeasures.app.pages import PAGES
from diagmeasures.app.screen import Answer, Screen, saved
from diagmeasures.app.store import MOST_MEGABYTES, Records, Shelf
from diagmeasures.core import catalogue
from diagmeasures.core.lookup import DEFAULT

DOCUMENTS = {
    "html": "Report (web page)",
    "md": "Markdown",
    "tex": "LaTeX",
    "xlsx": "Excel",
    "csv": "CSV",
    "json": "JSON",
}
PICTURES = ("png", "svg", "pdf")
EXAMPLES = {
    "synthetic": "Made-up lesions: two tests, two markers, three sites",
    "cass": "CASS: two tests for heart disease",
}
TOO_LARGE = f"A file may be at most {MOST_MEGABYTES} MB here. The command and Python have no limit."
# What goes with the user from one form to the next.
_CARRIED = (
    "data",
    "sheet",
    "header_row",
    "decimal",
    "encoding",
    "reference",
    "group",
    "label:",
    "test",
)


def create_app(folder: Path, port: int) -> flask.Flask:
    """Files are kept in `folder`, and only requests for this port are answered."""
    app = flask.Flask(__name__)
    app.config.update(MAX_CONTENT_LENGTH=(MOST_MEGABYTES + 1) * 2**20, MAX_FORM_PARTS=5000)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        PAGES=PAGES,
        READING=READING,
        DOCUMENTS=DOCUMENTS,
        PICTURES=PICTURES,
        EXAMPLES=EXAMPLES,
        MEANINGS=MEANINGS,
        RELATIONS=RELATIONS,
        MOST_MEGABYTES=MOST_MEGABYTES,
        TOO_LARGE=TOO_LARGE,
        label_field=label_field,
        version=dm.__version__,
    )
    guard.protect(app, port)
    files, answers = Shelf[Records](Records.discard), Shelf[Answer]()

    def opened(typed: MultiDict[str, str]) -> bool:
        """Take in a new file or example, if one came. Says whether it did."""
        upload, example = request.files.get("file"), typed.pop("example", "")
        if upload is not None and upload.filename:
            typed["data"] = files.add(Records.uploaded(upload, folder))
        elif example in EXAMPLES:
            typed["data"] = files.add(Records(example))
        else:
            return False
        for name in [x for x in typed if x == "sheet" or x.startswith("label:")]:
            del typed[name]  # they were about the last file
        return True

    @app.route("/", methods=["GET", "POST"], defaults={"name": "counts"})
    @app.route(f"/<any({', '.join(map(repr, PAGES))}):name>", methods=["GET", "POST"])
    def form(name: str) -> ResponseReturnValue:
        page, posted = PAGES[name], request.method == "POST"
        typed = MultiDict(request.form if posted else request.args)
        is_new = page.takes_file and posted and opened(typed)
        records = files.get(typed.get("data", "")) if page.takes_file else None
        screen = Screen(page, Form(typed), records, folder)
        if page.takes_file and typed.get("data") and records is None:
            screen.errors["file"] = "That file is no longer kept. Choose it again."
        screen.read()
        # Columns that the user has not yet seen are shown first.
        unseen = is_new or typed.get("sheet", "") != typed.get("shown_sheet", "")
        unseen |= screen.frame is not None and "shown" not in typed
        if posted and not (page.takes_file and unseen):
            screen.run()
        shown = render_template(
            "form.html",
            name=name,
            screen=screen,
            token=screen.answer and answers.add(screen.answer),
            carried={x: value for x, value in typed.items() if value and x.startswith(_CARRIED)},
            questions=_by_question(None),
        )
        return shown, 422 if screen.errors else 200

    @app.get("/measures")
    def measures() -> ResponseReturnValue:
        word = request.args.get("search", "").strip()
        carried = {x: value for x, value in request.args.items() if x.startswith(_CARRIED)}
        return render_template(
            "measures.html",
            name="measures",
            word=word,
            questions=_by_question(word),
            carried=carried,
        )

    @app.get("/download/<token>")
    def download(token: str) -> ResponseReturnValue:
        if (answer := answers.get(token)) is None:
            abort(404, "That result is no longer kept. Go back, and run it again.")
        ending = request.args.get("format", "")
        if ending not in (*DOCUMENTS, *PICTURES):
            abort(404, "There is no such download.")
        kind = request.args.get("kind") if ending in PICTURES else None
        try:
            content = saved(answer.result, folder, ending, kind)
        except dm.DiagMeasuresError as error:
            abort(422, str(error))
        name = f"{kind or answer.call.function}.{ending}"
        return flask.send_file(io.BytesIO(content), as_attachment=True, download_name=name)

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> ResponseReturnValue:
        message = TOO_LARGE if isinstance(error, RequestEntityTooLarge) else error.description
        return render_template("refused.html", message=message, carried={}), error.code or 500

    return app


def _by_question(search: str | None) -> dict[str, list[dict[str, object]]]:
    return catalogue.by_question(dm.list_measures(search=search or None), DEFAULT.sets)
