"""The real server and page, with visitors who speak the protocol."""

import asyncio
import logging
import re
import socket
from contextlib import asynccontextmanager

import bokeh.server.session
import pytest
from panel.io.state import set_curdoc
from tornado.httpclient import AsyncHTTPClient
from tornado.websocket import WebSocketClosedError

from cofield_explorer.app.server import make_server, start_page
from cofield_explorer.explore.marginals import MarginalsView
from cofield_explorer.explore.tab import ExploreTab
from cofield_explorer.state.presets import preset_settings
from tests.protocol import Client

PATIENCE = 60


@asynccontextmanager
async def serving():
    """Yields the server, its address, and the pages that it has made."""
    pages = []

    def page():
        pages.append(start_page(preset_settings()))
        return pages[-1]

    server, port = make_server(page, "127.0.0.1", 0, [])
    try:
        async with asyncio.timeout(PATIENCE):
            yield server, f"http://127.0.0.1:{port}/", pages
    finally:
        server.stop()


def test_a_tab_that_closes_mid_frame_is_not_logged_but_other_failures_are(caplog):
    async def listen():
        async with serving():
            pass

    asyncio.run(listen())
    for error in (WebSocketClosedError(), ZeroDivisionError()):
        logging.getLogger("asyncio").error("A task failed", exc_info=error)
    assert [r.exc_info[0] for r in caplog.records if r.exc_info] == [ZeroDivisionError]


def test_the_pieces_of_a_message_do_not_wait_for_acknowledgements():
    async def option():
        async with serving() as (server, url, _):
            client = await Client().arrive(url)
            await client.edit("sidebar", "kappa.1.1", 0.2)
            (session,) = server.get_sessions("/")
            (connection,) = session._subscribed_connections
            stream = connection._socket.ws_connection.stream
            return stream.socket.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)

    assert asyncio.run(option())


def test_changes_arrive_in_order_however_closely_they_follow_one_that_had_to_wait():
    async def hear():
        async with serving() as (server, url, pages):
            client, heard = await Client().arrive(url), []
            await client.edit("sidebar", "kappa.1.1", 0.2)
            (session,) = server.get_sessions("/")
            (connection,) = session._subscribed_connections
            channel, _ = pages[0]._render_items["channel"]
            lesson = channel._parts[client.ids["lesson"]]
            for ticks in range(8):
                with set_curdoc(session.document):
                    async with connection._socket.write_lock:  # as while Bokeh replies
                        lesson.write(["first", ticks])
                        channel.flush()
                    for _ in range(ticks):
                        await asyncio.sleep(0)
                    lesson.write(["second", ticks])
                    channel.flush()
                while heard[-1:] != [["second", ticks]]:
                    heard += (await client.listen()).get("lesson", [])
            return heard

    expected = [[which, ticks] for ticks in range(8) for which in ("first", "second")]
    assert asyncio.run(hear()) == expected


@pytest.mark.slow
def test_a_move_made_while_the_page_still_loads_changes_the_pictures():
    async def arrays_received(early):
        async with serving() as (_, url, _):
            client = Client()
            await client.connect(url)
            client.arrays_received = 0
            if early:
                client.ask("sidebar", "kappa.1.1", 0.2)
                await asyncio.sleep(1)  # time to answer it, for a server that would not wait
                client.greet()
                await client.answer("sidebar")
            else:
                client.greet()
                await client.edit("sidebar", "kappa.1.1", 0.2)
            assert client.controls["kappa.1.1"] == 0.2
            return client.arrays_received

    assert asyncio.run(arrays_received(early=True)) == asyncio.run(arrays_received(early=False)) > 0


@pytest.mark.slow
@pytest.mark.parametrize(("part", "method"), [(MarginalsView, "_patch"), (ExploreTab, "fill")])
def test_a_page_recovers_from_a_fault_in_drawing(monkeypatch, part, method):
    sound = getattr(part, method)

    def faulty(self, *given):
        if given[-1].model.p == 3:
            raise ZeroDivisionError
        sound(self, *given)

    async def visit():
        async with serving() as (_, url, _):
            client = await Client().arrive(url)
            client.alerts = []
            await client.edit("sidebar", "fields", "3")
            await client.edit("sidebar", "kappa.1.1", 0.2)
            names = re.findall(rb'"name": ?"(\w+\.\d)"', b"".join(client.figures.values()))
            return client, set(map(bytes.decode, names))

    monkeypatch.setattr(part, method, faulty)
    client, figures = asyncio.run(visit())
    assert len(client.alerts) == 1 and "the last good setting" in client.alerts[0]
    assert client.controls["kappa.1.1"] == 0.2 and "kappa.3.3" not in client.controls
    assert {"fields.2", "marginals.2"} <= figures and not {"fields.3", "marginals.3"} & figures


@pytest.mark.slow
def test_visitors_who_move_together_each_get_their_own_values():
    async def values_seen(wanted):
        async with serving() as (_, url, _):
            clients = [await Client().arrive(url) for _ in wanted]
            await asyncio.gather(
                *(c.edit("sidebar", "b.2.1", b) for c, b in zip(clients, wanted, strict=True))
            )
            await asyncio.gather(*(client.edit("sidebar", "kappa.1.1", 0.2) for client in clients))
            return [client.controls["b.2.1"] for client in clients]

    assert asyncio.run(values_seen([-0.3, 0.1, 0.4])) == [-0.3, 0.1, 0.4]


def test_a_page_waits_a_minute_for_its_browser_but_not_two(monkeypatch):
    async def sessions_left():
        async with serving() as (server, url, _):
            await AsyncHTTPClient().fetch(url)
            now, left = bokeh.server.session.current_time(), []
            for later in (now + 60_000, now + 120_000):
                monkeypatch.setattr(bokeh.server.session, "current_time", lambda at=later: at)
                await server._tornado._cleanup_sessions()
                left.append(len(server.get_sessions("/")))
            return left

    assert asyncio.run(sessions_left()) == [1, 0]
