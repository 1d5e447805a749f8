from concurrent.futures import Future
from typing import NamedTuple

from cofield_explorer.scheduler import LatestOnly


class Result(NamedTuple):
    stage: int
    next_stage: int | None


class Visit:
    """A scheduler whose jobs run when the test says. Each request has `count` stages."""

    def __init__(self, count, failing=None):
        self.jobs, self.delivered = [], []

        def stages(request):
            for stage in range(count):
                if stage == failing:
                    raise ZeroDivisionError
                yield Result(stage, stage + 1 if stage + 1 < count else None)

        def deliver(ready):
            self.delivered.append(
                [(n, "failed" if done.exception() else done.result().stage) for n, done, _ in ready]
            )

        self.scheduler = LatestOnly(stages, deliver, self, lambda call: call())

    def submit(self, function, argument):
        return self.submit_late(0, lambda: function(argument), None)

    def submit_late(self, stage, task, abandoned):
        self.jobs.append((task, future := Future(), abandoned))
        return future

    def finish(self, which=-1):
        task, future, _ = self.jobs.pop(which)
        try:
            result = task()
        except ZeroDivisionError as error:
            future.set_exception(error)
        else:
            future.set_result(result)


def test_only_the_newest_request_waits_and_it_waits_for_the_paint():
    visit = Visit(1)
    for n in range(1, 51):
        visit.scheduler.submit(n)
    assert len(visit.jobs) == 1
    visit.finish()
    assert visit.delivered == [[(1, 0)]] and not visit.jobs
    visit.scheduler.release()
    visit.finish()
    visit.scheduler.release()
    assert visit.delivered == [[(1, 0)], [(50, 0)]] and not visit.jobs
    visit.scheduler.submit(7)
    assert len(visit.jobs) == 1


def test_only_the_second_stage_is_computed_during_a_paint():
    visit = Visit(4)
    visit.scheduler.submit("a")
    visit.finish()
    visit.finish()
    assert visit.delivered == [[("a", 0)]] and not visit.jobs
    visit.scheduler.release()
    assert visit.delivered == [[("a", 0)], [("a", 1)]] and not visit.jobs
    visit.scheduler.release()
    visit.finish()
    assert visit.delivered[-1] == [("a", 2)] and not visit.jobs


def test_a_new_request_does_not_wait_for_a_late_stage_and_abandons_it():
    visit = Visit(3)
    visit.scheduler.submit("a")
    visit.finish()
    visit.scheduler.release()
    visit.scheduler.submit("b")
    assert visit.jobs[0][2].is_set()
    visit.finish()
    visit.scheduler.release()
    visit.finish(0)
    assert visit.delivered == [[("a", 0)], [("b", 0)]] and len(visit.jobs) == 1


def test_in_a_drag_a_finished_stage_goes_out_with_the_next_first_one():
    visit = Visit(3)
    visit.scheduler.submit("a")
    visit.finish()
    visit.scheduler.submit("b")
    visit.finish()
    visit.scheduler.release()
    visit.finish()
    assert visit.delivered == [[("a", 0)], [("a", 1), ("b", 0)]]


def test_a_late_failure_keeps_the_stage_before_it():
    visit = Visit(3, failing=2)
    visit.scheduler.submit("a")
    for _ in range(3):
        visit.finish()
        visit.scheduler.release()
    assert visit.delivered[1:] == [[("a", 1)], [("a", "failed")]] and not visit.jobs
