"""What `cofield serve` does: it opens the port, and serves in this process or in several.

Panel is imported only where pages are built, so a supervisor stays small.
"""

import contextlib
import functools
import os
import socket
import sys
import threading
import webbrowser
from collections.abc import Iterator, Sequence

from cofield.linalg import solver_summary
from cofield_explorer.app.ledger import this_process
from cofield_explorer.app.site import Site, listen
from cofield_explorer.app.supervisor import supervise
from cofield_explorer.scheduler import check_cluster
from cofield_explorer.state.lessons import FOLDER_VARIABLE

_OPEN_FILES = 4096


def serve(
    address: str,
    port: int | None,
    *,
    origins: Sequence[str],
    open_browser: bool,
    lessons_folder: str | None = None,
    workers: int = 1,
    scheduler: str | None = None,
    prefix: str = "",
) -> None:
    """Serve the page until interrupted."""
    _allow_open_files()
    listeners, site = listen(address, port, origins, prefix)
    try:
        if lessons_folder:
            os.environ[FOLDER_VARIABLE] = lessons_folder
        if scheduler:
            threads = check_cluster(scheduler)
            print(f"Fits go to the Dask cluster at {scheduler}, which has {threads} threads now.")
        print(f"Preparing the page. The sparse solver is {solver_summary()} …", flush=True)
        ready = functools.partial(_announce, site, open_browser)
        if workers > 1:
            work = functools.partial(_work, site, workers, scheduler)
            supervise(listeners, site.prefix, workers, work, ready)
        else:
            from cofield_explorer.app import server

            server.prepare(1, scheduler)
            server.serve_alone(site, listeners, ready)
    finally:
        for listener in listeners:
            listener.close()


def _allow_open_files() -> None:
    """macOS starts with room for 256, and each visitor's browser opens several connections."""
    if sys.platform != "win32":
        import resource

        now, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        if 0 <= now < _OPEN_FILES:
            with contextlib.suppress(ValueError, OSError):  # more than this user may have
                resource.setrlimit(resource.RLIMIT_NOFILE, (_OPEN_FILES, most))


def _work(
    site: Site, workers: int, scheduler: str | None, connections: Iterator[socket.socket]
) -> None:
    from cofield_explorer.app import server

    server.prepare(workers, scheduler)
    server.serve_as_worker(site, connections)


def _announce(site: Site, open_browser: bool) -> None:
    lines = [f"cofield is at {site.url}  (Ctrl+C stops it)"]
    lines += [f"Others on {name} reach it at {url}" for url, name in site.networks]
    if site.shared_origin:
        visitors, mebibytes = this_process.ledger.limits()
        lines.append(f"It takes {visitors} visitors, and {mebibytes} MiB of uploads in all.")
    print("\n".join(lines), flush=True)
    if open_browser:
        # A text browser would block the loop that has to answer it.
        threading.Thread(target=webbrowser.open, args=[site.url], daemon=True).start()
