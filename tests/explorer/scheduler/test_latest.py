from concurrent.futures import Future

from cofield_explorer.scheduler import LatestOnly


class ByHand:
    """An executor whose jobs run when the test says."""

    def __init__(self):
        self.jobs = []

    def submit(self, function, request):
        self.jobs.append((function, request, future := Future()))
        return future

    def finish(self):
        function, request, future = self.jobs.pop()
        future.set_result(function(request))


def test_only_the_newest_request_waits_and_it_waits_for_the_paint():
    executor, delivered = ByHand(), []
    scheduler = LatestOnly(
        lambda n: -n,
        lambda n, done: delivered.append((n, done.result())),
        executor,
        lambda call: call(),
    )
    for n in range(1, 51):
        scheduler.submit(n)
    assert len(executor.jobs) == 1
    executor.finish()
    assert delivered == [(1, -1)] and not executor.jobs
    scheduler.release()
    executor.finish()
    scheduler.release()
    assert delivered == [(1, -1), (50, -50)] and not executor.jobs
    scheduler.submit(7)
    assert len(executor.jobs) == 1
