import asyncio
import threading

from cofield_explorer.scheduler import via_running_loop


def test_a_workers_callback_is_scheduled_on_the_loops_own_thread():
    async def thread_that_schedules():
        seen = asyncio.Queue()
        call = via_running_loop(lambda callback: seen.put_nowait(threading.current_thread()))
        await asyncio.to_thread(call, print)
        return await asyncio.wait_for(seen.get(), 30)

    assert asyncio.run(thread_that_schedules()) is threading.current_thread()
