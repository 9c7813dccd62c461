"""Puts the page together, and runs it."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from dash import Dash, Input, Output, set_props

from cloud_comp import __version__

from .analyse.analysis import run_analysis, warm_up
from .analyse.answer import register_answer
from .analyse.downloads import register_downloads
from .analyse.explore import register_explore
from .analyse.forms import register_forms
from .analyse.layout import shell
from .builder.job import run_build
from .builder.page import builder_page, register_builder
from .jobs.pool import JobPool
from .jobs.routes import register_jobs
from .jobs.store import Store
from .jobs.task import JobKind, error_sentence
from .jobs.uploads import register_uploads
from .scene.viewer import register_viewers
from .state import register_state
from .timeline.job import run_tracking
from .timeline.panel import register_timeline, timeline

# A tab runs at most one job of each kind, and a script in assets/ watches each by this name.
JOBS = {
    "analysis": JobKind(run_analysis),
    "frame": JobKind(run_analysis),
    "trajectory": JobKind(run_tracking, is_long=True),
    "build": JobKind(run_build),
}

TIDY_INTERVAL = 600.0  # seconds
WARM_UP_WAIT = 15.0  # seconds; a first start compiles for longer, and the page opens meanwhile

_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>{%metas%}<title>{%title%}</title><link rel="icon" href="assets/logo.svg">{%css%}</head>
<body>{%app_entry%}<footer>{%config%}{%scripts%}{%renderer%}</footer></body>
</html>"""


@contextmanager
def running_app(jobs: int, timeout: float) -> Iterator[Dash]:
    """The app with its workers and a private cache, all of which end with the block."""
    with tempfile.TemporaryDirectory(prefix="cloud-comp-", ignore_cleanup_errors=True) as folder:
        store, stopped = Store(Path(folder)), threading.Event()
        pool = JobPool(store, jobs, timeout, warm_up)

        def tidy() -> None:
            while not stopped.wait(TIDY_INTERVAL):
                store.tidy()

        threading.Thread(target=tidy, daemon=True).start()
        try:
            app = create_app(store, pool)
            pool.ready.wait(WARM_UP_WAIT)
            yield app
        finally:
            stopped.set()
            pool.close()
            store.cache.close()


def create_app(store: Store, pool: JobPool) -> Dash:
    app = Dash(
        __name__,
        title="cloud_comp",
        update_title="",
        index_string=_PAGE,
        assets_folder=str(files("cloud_comp.assets")),
        suppress_callback_exceptions=True,  # the scene and the dialog appear later
        on_error=_report,
    )
    app.layout = shell(builder_page(), timeline())
    register_jobs(app, pool, JOBS)
    register_state(app)
    register_forms(app)
    for register in (
        register_uploads,
        register_answer,
        register_viewers,
        register_explore,
        register_downloads,
        register_timeline,
        register_builder,
    ):
        register(app, store)
    app.clientside_callback(
        "error => { window.cloudComp.notify(error.message); }", Input("fault", "data"), prevent_initial_call=True
    )
    app.clientside_callback(
        "hash => hash === '#build' ? 'build' : 'analyse'", Output("shell", "data-page"), Input("address", "hash")
    )

    @app.server.get("/health")
    def health() -> dict[str, str]:
        return {"status": "ok", "version": __version__}

    return app


def _report(error: Exception) -> None:
    """Show a callback's failure on the page."""
    set_props("fault", {"data": {"message": error_sentence(error)}})
