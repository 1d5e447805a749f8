"""The addresses that a server prints, shares and accepts."""

import socket
from types import SimpleNamespace

import psutil
import pytest

from cofield import CofieldError
from cofield_explorer.app import site as module

INTERFACES = {
    "lo": "127.0.0.1",
    "docker0": "172.17.0.1",
    "eth0": "169.254.3.4",
    "eth1": "10.0.0.9",
    "wlan0": "192.168.1.20",
}


@pytest.fixture
def site_of(monkeypatch):
    """The site of a laptop on a wireless network, whose cable eth1 is unplugged. No port opens."""
    listed = {k: [SimpleNamespace(family=socket.AF_INET, address=v)] for k, v in INTERFACES.items()}
    states = {name: SimpleNamespace(isup=name != "eth1") for name in INTERFACES}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: listed)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    listener = SimpleNamespace(getsockname=lambda: ("", 8000))
    monkeypatch.setattr(module, "bind_sockets", lambda *_, **__: [listener])
    return lambda address, *options: module.listen(address, 8000, *options)[1]


def test_every_interface_that_others_can_reach_is_listed_and_accepted(site_of):
    site = site_of("0.0.0.0", [], "fields/")
    assert site.url == "http://localhost:8000/fields/"
    assert site.networks == (
        ("http://192.168.1.20:8000/fields/", "wlan0"),
        ("http://172.17.0.1:8000/fields/", "docker0"),
    )
    assert {"192.168.1.20:8000", "172.17.0.1:8000", "localhost:8000"} <= set(site.origins)
    assert "10.0.0.9:8000" not in site.origins


@pytest.mark.parametrize(
    ("address", "origins", "shared"),
    [
        ("127.0.0.1", [], ""),
        ("::1", ["localhost:9000", "*.example.org"], ""),
        ("0.0.0.0", [], "http://192.168.1.20:8000"),
        ("10.0.0.9", [], "http://10.0.0.9:8000"),
        ("0.0.0.0", ["lecture.example.org:81"], "http://lecture.example.org:81"),
        ("127.0.0.1", ["https://lecture.example.org/"], "https://lecture.example.org"),
    ],
)
def test_the_address_to_share(site_of, address, origins, shared):
    assert site_of(address, origins).shared_origin == shared


@pytest.mark.parametrize("origin", ["", "host:port", "host/page", "a:1:2"])
def test_a_bad_origin_is_refused(site_of, origin):
    with pytest.raises(CofieldError, match="--allow-origin takes"):
        site_of("127.0.0.1", [origin])


@pytest.mark.parametrize("prefix", ["a b", "a//b", "../a", "a?b", "(a"])
def test_a_bad_prefix_is_refused(site_of, prefix):
    with pytest.raises(CofieldError, match="--prefix takes"):
        site_of("127.0.0.1", [], prefix)
