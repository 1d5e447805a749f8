"""Where the server listens, and the addresses by which browsers may reach it."""

import errno
import ipaddress
import re
import secrets
import socket
from collections.abc import Sequence
from dataclasses import dataclass, field

import psutil
from tornado.netutil import bind_sockets

from cofield import CofieldError

_DEFAULT_PORT = 5006
_BACKLOG = 1024
_EVERY_INTERFACE = {"0.0.0.0": socket.AF_INET, "::": socket.AF_INET6}
_VIRTUAL = re.compile(
    "br-|bridge|docker|podman|tailscale|tap|tun|utun|vbox|veth|virbr|virtualbox|vm|wg", re.I
)
"""Interfaces of containers, virtual machines and VPNs, which a class is unlikely to reach."""
_ORIGIN = re.compile(r"(?:https?://)?([\w.*-]+|\[[0-9a-f:.]+\])(?::(\d{1,5}))?/?")


@dataclass(frozen=True)
class Site:
    """The addresses of one server."""

    url: str
    """The page's address on this machine."""
    prefix: str
    """Empty, or a path with a slash before it and none after."""
    origins: tuple[str, ...]
    """Each HOST:PORT whose pages may connect."""
    networks: tuple[tuple[str, str], ...]
    """The page's address on each interface, and that interface's name. The likeliest is first."""
    shared_origin: str
    """The scheme, host and port to give to others, or "" if only this machine can connect."""
    run: str = field(default_factory=secrets.token_hex)
    """Tells this run of the server from others, in the cookie of those whom it has let in."""


def listen(
    address: str, port: int | None, origins: Sequence[str] = (), prefix: str = ""
) -> tuple[list[socket.socket], Site]:
    """Open `port`; with none asked for, the default or any other. `origins` are also accepted."""
    prefix, named = _checked_prefix(prefix), [_checked_origin(each) for each in origins]
    try:
        sockets = bind_sockets(_DEFAULT_PORT if port is None else port, address, backlog=_BACKLOG)
    except OSError as error:
        if error.errno != errno.EADDRINUSE:
            raise CofieldError(f"Cannot listen on {address}: {error.strerror}.") from None
        if port is None:
            return listen(address, 0, origins, prefix)
        raise CofieldError(f"Port {port} is in use: choose another with --port.") from None
    port = sockets[0].getsockname()[1]
    own = "localhost" if address in ("127.0.0.1", *_EVERY_INTERFACE) else _bracketed(address)
    hosts, interfaces = [own.lower(), "localhost", "127.0.0.1", "[::1]"], {}
    if address in _EVERY_INTERFACE:
        interfaces, name = _interfaces(_EVERY_INTERFACE[address]), socket.gethostname().lower()
        hosts += [*interfaces, name, f"{name.partition('.')[0]}.local"]
    candidates = [
        *(each.rstrip("/") if "//" in each else f"http://{each}" for each in origins),
        *(f"http://{host}:{port}" for host in (*interfaces, own)),
    ]
    return sockets, Site(
        f"http://{own}:{port}{prefix}/",
        prefix,
        (*named, *(f"{host}:{port}" for host in hosts)),
        tuple((f"http://{host}:{port}{prefix}/", name) for host, name in interfaces.items()),
        next(
            (each for each in candidates if not re.search(r"\*|//(localhost|127\.|\[::1])", each)),
            "",
        ),
    )


def _interfaces(family: socket.AddressFamily) -> dict[str, str]:
    """The name of each running interface, by its address. The system is asked, not the network."""
    running = {name for name, state in psutil.net_if_stats().items() if state.isup}
    listed, found = psutil.net_if_addrs(), {}
    for name in sorted(running & set(listed), key=lambda name: (bool(_VIRTUAL.match(name)), name)):
        for each in listed[name]:
            number = ipaddress.ip_address(each.address) if each.family == family else None
            if number and not (number.is_loopback or number.is_link_local):
                found[_bracketed(str(number))] = name
    return found


def _bracketed(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def _checked_origin(origin: str) -> str:
    if not (found := _ORIGIN.fullmatch(origin.lower())):
        raise CofieldError(
            f"--allow-origin takes a host and any port, such as example.org:8000, not {origin!r}."
        )
    return "*" if origin == "*" else f"{found[1]}:{found[2] or 80}"  # Bokeh's 80 covers https too


def _checked_prefix(prefix: str) -> str:
    path = f"/{prefix.strip('/')}".rstrip("/")
    if not re.fullmatch(r"(/[\w@~-][\w@~.-]*)*", path, re.ASCII):
        raise CofieldError(
            f"--prefix takes a path of letters, digits and -_.@~, such as /fields, not {prefix!r}."
        )
    return path
