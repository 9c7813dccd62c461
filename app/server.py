"""Puts the page together, and runs it."""

import logging
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from dash import Dash, Input, Output, set_props

from cloud_comp import InputError, __version__

from .analyse.analysis import warm_up
from .analyse.answer import register_answer
from .analyse.downloads import register_downloads
from .analyse.explore import register_explore
from .analyse.forms import register_parameter_panel
from .analyse.intake import notice, register_intake, register_reload
from .analyse.layout import shell
from .analyse.own_types import register_own_types
from .builder import page as builder_page
from .jobs.manager import PoolManager
from .jobs.pool import JobPool
from .jobs.store import Store
from .jobs.uploads import register_uploads
from .scene.viewer import register_viewers
from .timeline.panel import register_timeline, timeline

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
        background_callback_manager=PoolManager(pool, store),
        suppress_callback_exceptions=True,  # the scene and the dialog appear later
        on_error=_report,
    )
    app.layout = shell(builder_page.layout(), timeline())
    for register in (register_parameter_panel, register_own_types, register_intake):
        register(app)
    for register_stored in (
        register_uploads,
        register_reload,
        register_answer,
        register_viewers,
        register_explore,
        register_downloads,
        register_timeline,
    ):
        register_stored(app, store)
    builder_page.register(app, store, pool)
    app.clientside_callback(
        "hash => hash === '#build' ? 'build' : 'analyse'", Output("shell", "data-page"), Input("address", "hash")
    )

    @app.server.get("/health")
    def health() -> dict[str, str]:
        return {"status": "ok", "version": __version__}

    return app


def _report(error: Exception) -> None:
    message = str(error)
    if not isinstance(error, InputError):
        logging.getLogger(__name__).error("A callback failed", exc_info=error)
        message = f"That failed on a fault in cloud-comp ({type(error).__name__}); the server's log has more."
    set_props("notice", {"children": notice(message)})
