import asyncio
import logging

from tornado.websocket import WebSocketClosedError

from cofield_explorer.app.server import make_server, new_page


def test_a_tab_that_closes_mid_frame_is_not_logged_but_other_failures_are(caplog):
    async def listen():
        server, _ = make_server(new_page, "127.0.0.1", 0, [])
        server.stop()

    asyncio.run(listen())
    for error in (WebSocketClosedError(), ZeroDivisionError()):
        logging.getLogger("asyncio").error("A task failed", exc_info=error)
    assert [r.exc_info[0] for r in caplog.records if r.exc_info] == [ZeroDivisionError]
