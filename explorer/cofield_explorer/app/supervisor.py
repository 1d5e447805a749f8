"""Runs several workers behind one port, and replaces any that dies.

The supervisor accepts each connection, looks at its request and passes the socket itself to a
worker, so no traffic goes through it. A new page goes to the worker with the fewest, and a
websocket to the worker that built its page. Nothing here needs fork or SO_REUSEPORT.
"""

import contextlib
import functools
import multiprocessing
import os
import random
import re
import selectors
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import Any, cast

from bokeh.util.token import get_session_id

from cofield import CofieldError
from cofield_explorer.app.ledger import Ledger, this_process

_LONGEST_HEAD = 2**16
_IDLE_SECONDS = 60
"""How long a connection may stay silent. Browsers open some before they need them."""
_STOPPING_SECONDS = 5
_ATTEMPTS = 5
_TOKEN = re.compile(r"^sec-websocket-protocol: *bokeh, *(\S+)", re.I | re.M)

Work = Callable[[Iterator[socket.socket]], None]
"""What a worker runs. It asks for the first connection when it is ready, and ends with the last."""


def supervise(
    listeners: Sequence[socket.socket],
    prefix: str,
    count: int,
    work: Work,
    ready: Callable[[], None],
) -> None:
    """Run `count` workers until Ctrl+C or SIGTERM. Call `ready` once all of them are."""
    os.environ["PYTHONSAFEPATH"] = "1"  # no file in the working directory may pass for a module
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    workers = [_Worker(number, work) for number in range(count)]
    try:
        for worker in workers:
            worker.wait_until_ready()
        ready()
        with selectors.DefaultSelector() as selector:
            for listener in listeners:
                selector.register(listener, selectors.EVENT_READ, listener)
            while True:
                for key, _ in selector.select(0.5):  # Windows notices Ctrl+C only between waits
                    _accept(key.data, prefix, workers)
    except KeyboardInterrupt:
        pass
    finally:
        for listener in listeners:
            listener.close()
        for worker in workers:
            worker.stop()
        for worker in workers:
            worker.join()


def _accept(listener: socket.socket, prefix: str, workers: Sequence["_Worker"]) -> None:
    def route() -> None:
        with connection, contextlib.suppress(OSError):
            head = _peek(connection)
            for _ in range(_ATTEMPTS if head else 0):
                with contextlib.suppress(OSError):
                    workers[_choose(head, prefix, workers)].take(connection)
                    break
                time.sleep(0.5)  # that worker has just died

    try:
        connection, _ = listener.accept()
    except OSError:  # the browser has given up, or this process has too many files open
        time.sleep(0.01)
    else:
        threading.Thread(target=route, daemon=True).start()


def _peek(connection: socket.socket) -> str:
    """The request's line and headers, which stay in the socket for the worker to read."""
    connection.settimeout(_IDLE_SECONDS)
    deadline = time.monotonic() + _IDLE_SECONDS
    while (head := connection.recv(_LONGEST_HEAD, socket.MSG_PEEK)) and time.monotonic() < deadline:
        if b"\n\r\n" in head or b"\n\n" in head or len(head) == _LONGEST_HEAD:
            return head.decode("latin-1")
        time.sleep(0.02)
    return ""


def _choose(head: str, prefix: str, workers: Sequence["_Worker"]) -> int:
    if head.startswith((f"GET {prefix}/ ", f"GET {prefix}/?")):
        return this_process.ledger.assign(len(workers))
    if token := _TOKEN.search(head):
        with contextlib.suppress(Exception):  # any worker will refuse a damaged token
            if (number := this_process.ledger.worker_of(get_session_id(token[1]))) is not None:
                return number
    return random.choice([each for each in workers if each.is_ready] or workers).number


class _Worker(threading.Thread):
    """Keeps one worker's process running, and answers its calls to the ledger."""

    def __init__(self, number: int, work: Work) -> None:
        super().__init__(daemon=True)
        self.number, self._work = number, work
        self.is_ready = self._stopping = False
        self._failure, self._settled = "", threading.Event()
        self._sending = threading.Lock()
        self._launch()
        self.start()

    def wait_until_ready(self) -> None:
        while not self._settled.wait(0.5):
            pass
        if self._failure:
            raise CofieldError(self._failure)

    def take(self, connection: socket.socket) -> None:
        with self._sending:
            if sys.platform == "win32":
                self._sockets.send_bytes(connection.share(self._process.pid))
            else:
                reduction.send_handle(self._sockets, connection.fileno(), self._process.pid)

    def stop(self) -> None:
        """The worker ends when its pipe closes, which it also does if the supervisor is killed."""
        self._stopping = True
        self._sockets.close()
        if not self.is_ready:
            self._process.kill()
        timer = threading.Timer(_STOPPING_SECONDS, self._process.kill)
        timer.daemon = True
        timer.start()

    def run(self) -> None:
        while True:
            self._answer_calls()
            self._process.join()
            self.is_ready, code = False, self._process.exitcode
            if not self._settled.is_set():
                self._failure = self._failure or f"A worker could not start (exit code {code})."
                self._settled.set()
                return
            with self._sending:  # its visitors' reloads wait here for the new process
                this_process.ledger.forget(self.number)
                self._sockets.close()
                time.sleep(0 if self._stopping else 0.5)  # a lasting fault must not spin
                if self._stopping:
                    return
                cause = f"exit code {code}. {self._failure}".strip()
                print(f"Replacing worker {self.number + 1}: {cause}", file=sys.stderr, flush=True)
                self._failure = ""
                self._launch()
            if self._stopping:
                self.stop()

    def _launch(self) -> None:
        context = multiprocessing.get_context("spawn")
        (self._sockets, sockets), (self._calls, calls) = context.Pipe(), context.Pipe()
        with sockets, calls:
            process = context.Process(target=_main, args=(self.number, self._work, sockets, calls))
            process.start()
        self._process = process

    def _answer_calls(self) -> None:
        with self._calls, contextlib.suppress(EOFError, OSError):
            while True:
                name, arguments = self._calls.recv()
                if name == "ready":
                    self.is_ready = True
                    self._settled.set()
                elif name == "failed":
                    self._failure = arguments
                else:
                    self._calls.send(_outcome(name, arguments))


def _outcome(name: str, arguments: Sequence[object]) -> object:
    try:
        return getattr(this_process.ledger, name)(*arguments)
    except Exception as error:
        return error


class _RemoteLedger:
    """Stands in for the supervisor's ledger in a worker."""

    def __init__(self, calls: Connection) -> None:
        self._calls, self._lock = calls, threading.Lock()

    def __getattr__(self, name: str) -> Callable[..., Any]:
        return functools.partial(self._call, name)

    def _call(self, name: str, *arguments: object) -> Any:
        try:
            with self._lock:
                self._calls.send((name, arguments))
                outcome = self._calls.recv()
        except (EOFError, OSError):  # the supervisor has gone, so this worker is stopping
            return None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome


def _main(number: int, work: Work, sockets: Connection, calls: Connection) -> None:
    def connections() -> Iterator[socket.socket]:
        with contextlib.suppress(EOFError, OSError):
            calls.send(("ready", None))
            while True:
                if sys.platform == "win32":
                    yield socket.fromshare(sockets.recv_bytes())
                else:
                    with contextlib.suppress(RuntimeError):  # too many open files: one is lost
                        yield socket.socket(fileno=reduction.recv_handle(sockets))

    def follow_supervisor() -> None:
        """End this process even while it starts, or while a computation holds it up."""
        supervisor = multiprocessing.parent_process()
        assert supervisor
        supervisor.join()
        time.sleep(_STOPPING_SECONDS)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C reaches all; the supervisor acts on it
    threading.Thread(target=follow_supervisor, daemon=True).start()
    this_process.ledger, this_process.worker = cast(Ledger, _RemoteLedger(calls)), number
    try:
        work(connections())
    except CofieldError as error:
        calls.send(("failed", str(error)))
