"""The addresses of the page."""

from __future__ import annotations

import io
from collections.abc import Sequence
from pathlib import Path

import attrs
import flask
from flask import abort, render_template, request, url_for
from flask.typing import ResponseReturnValue
from werkzeug.datastructures import MultiDict
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

import diagmeasures as dm
from diagmeasures.app import guard
from diagmeasures.app.form import (
    MEANINGS,
    RELATIONS,
    Form,
    blank_field,
    label_field,
    parameters_field,
)
from diagmeasures.app.layout import PAGES
from diagmeasures.app.screen import Answer, Screen, saved
from diagmeasures.app.state import FormState, forget_file
from diagmeasures.app.store import MOST_MEGABYTES, Records, Store
from diagmeasures.core import catalogue
from diagmeasures.core.lookup import DEFAULT
from diagmeasures.report.formats import FORMATS

DOCUMENTS = {x.extension.lstrip("."): x.label for x in FORMATS if not x.is_picture}
PICTURES = [x.extension.lstrip(".") for x in FORMATS if x.is_picture]
TOO_LARGE = f"A file may be at most {MOST_MEGABYTES} MB here. The command and Python have no limit."


def create_app(folder: Path, port: int, plugins: Sequence[str] = ()) -> flask.Flask:
    """Files are kept in `folder`, and only requests for this port are answered.

    `plugins` are the files that were loaded, which whoever repeats an analysis must load too.
    """
    app = flask.Flask(__name__)
    app.config.update(MAX_CONTENT_LENGTH=(MOST_MEGABYTES + 1) * 2**20, MAX_FORM_PARTS=5000)
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        PAGES=PAGES,
        DOCUMENTS=DOCUMENTS,
        PICTURES=PICTURES,
        MEANINGS=MEANINGS,
        RELATIONS=RELATIONS,
        MOST_MEGABYTES=MOST_MEGABYTES,
        TOO_LARGE=TOO_LARGE,
        label_field=label_field,
        parameters_field=parameters_field,
        PLUGINS=plugins,
        version=dm.__version__,
    )
    app.jinja_env.filters["blank_field"] = blank_field
    guard.protect(app, port)
    files, answers = Store[Records](Records.discard), Store[Answer]()
    states = Store[FormState](kept=500)

    def opened(name: str, typed: MultiDict[str, str]) -> bool:
        """Take in a new file or example, if one came. Return whether one did."""
        upload, example = request.files.get("file"), typed.pop("example", "")
        if upload is not None and upload.filename:
            typed["data"] = files.add(Records.uploaded(upload, folder))
        elif example in PAGES[name].analysis.examples:
            typed["data"] = files.add(Records(example))
        else:
            return False
        forget_file(typed)
        return True

    def screen_of(name: str, typed: MultiDict[str, str]) -> Screen:
        page = PAGES[name]
        records = files.get(typed.get("data", "")) if page.takes_file else None
        screen = Screen(page, Form(typed).only(page.keys), records, folder)
        if page.takes_file and typed.get("data") and records is None:
            screen.errors["file"] = "That file is no longer kept. Choose it again."
        screen.read()
        return screen

    tabs = f"<any({', '.join(map(repr, PAGES))}):name>"

    @app.get("/", defaults={"name": next(iter(PAGES))})
    @app.get(f"/{tabs}")
    def form(name: str) -> ResponseReturnValue:
        state = states.get(request.args.get("visit", "")) or FormState()
        screen = screen_of(name, state.of(name))
        if state.tab == name:
            screen.errors |= state.errors
            screen.answer = answers.get(state.answer)
        measures = _by_question(None)
        return render_template(
            "form.html", name=name, screen=screen, token=state.answer, measures=measures
        )

    @app.post(f"/submit/{tabs}")
    def submit(name: str) -> ResponseReturnValue:
        state = states.get(request.form.get("visit", "")) or FormState()
        typed = state.updated(name, request.form)
        is_new = PAGES[name].takes_file and opened(name, typed)
        leaving_for = typed.pop("leaving_for", "")
        state = state.with_typed(name, typed)
        if leaving_for == "measures":
            return flask.redirect(url_for("measure_list", visit=states.add(state)), 303)
        if leaving_for in PAGES:
            return flask.redirect(url_for("form", name=leaving_for, visit=states.add(state)), 303)
        screen = screen_of(name, typed)
        # Columns that the user has not yet seen are shown first.
        unseen = is_new or typed.get("sheet", "") != request.form.get("shown_sheet", "")
        if not unseen and (screen.frame is None or "shown" in request.form):
            screen.run()
        answer = answers.add(screen.answer) if screen.answer else ""
        token = states.add(attrs.evolve(state, tab=name, errors=screen.errors, answer=answer))
        anchor = "result" if answer else None
        return flask.redirect(url_for("form", name=name, visit=token, _anchor=anchor), 303)

    @app.get("/measures")
    def measure_list() -> ResponseReturnValue:
        word = request.args.get("search", "").strip()
        measures = _by_question(word)
        return render_template("measures.html", name="measures", word=word, measures=measures)

    @app.get("/download/<token>")
    def download(token: str) -> ResponseReturnValue:
        if (answer := answers.get(token)) is None:
            abort(404, "That result is no longer kept. Go back, and run it again.")
        ending = request.args.get("format", "")
        if ending not in (*DOCUMENTS, *PICTURES):
            abort(404, "There is no such download.")
        kind = request.args.get("kind") if ending in PICTURES else None
        try:
            content = saved(answer.page, answer.result, folder, ending, kind)
        except dm.DiagMeasuresError as error:
            abort(422, str(error))
        name = f"{kind or answer.call.analysis.function}.{ending}"
        return flask.send_file(io.BytesIO(content), as_attachment=True, download_name=name)

    @app.errorhandler(HTTPException)
    def refused(error: HTTPException) -> ResponseReturnValue:
        message = TOO_LARGE if isinstance(error, RequestEntityTooLarge) else error.description
        return render_template("refused.html", message=message), error.code or 500

    return app


def _by_question(search: str | None) -> dict[str, list[dict[str, object]]]:
    return catalogue.by_question(dm.list_measures(search=search or None), DEFAULT.sets)
