"""Crews, and the dispatcher that gives their people jobs.

`simpy.Resource` will not do: it cannot pass over a job that lacks a spare, and a request that it
pre-empts loses its place.
"""

import math
from collections.abc import Callable
from functools import partial
from heapq import heappop, heappush
from itertools import count

import simpy

from meandyn.model import resources
from sim.agents.jobs import Job, OtherJob
from sim.agents.world import Total, World


class Dispatcher:
    """The dispatcher starts jobs once all that happens at one moment has happened, the most urgent first."""

    def __init__(self) -> None:
        self.tickets = count()
        self.called: list[Crew] = []
        self.fallen_due: dict[tuple[int, ...], Callable[[], None]] = {}
        """Parts that started new together fall due together. Their jobs join the queues in the order of their slots."""

    def call(self, crew: "Crew") -> None:
        if crew not in self.called:
            self.called.append(crew)

    def dispatch(self) -> None:
        if self.fallen_due:
            for slot in sorted(self.fallen_due):
                self.fallen_due.pop(slot)()
        called = self.called
        # A planned swap orders a part as it starts, which may call a second crew.
        while len(called) == 1:
            if job := called[0].next_job():
                called[0].take(job)
            else:
                called.clear()
        while called:
            # One job at a time, because two crews may be after the same last item of a pool.
            best: tuple[Crew, Job] | None = None
            for crew in called[:]:
                job = crew.next_job()
                if job is None:
                    called.remove(crew)
                elif best is None or job.place < best[1].place:
                    best = crew, job
            if best:
                best[0].take(best[1])


class Crew:
    """A crew's people each do one job at a time. The crew with no `spec` stands for work that needs nobody."""

    def __init__(self, world: World, dispatcher: Dispatcher, spec: resources.Crew | None) -> None:
        self.env, self.name, self._log, self._dispatcher = world.env, spec and spec.name, world.log, dispatcher
        self._size = world.run.size_of(spec) if spec else math.inf
        self._preempts = spec is not None and spec.preempts
        self._shift = spec.shift if spec else None
        self._queue: list[tuple[tuple[int, int], Job]] = []
        self.in_hand: dict[Job, None] = {}
        self._alarm_set = False
        self._busy, self._started, self._waited = Total(), Total(), Total()
        if spec:
            self._busy, self._started, self._waited = (world.books[at] for at in (spec.busy, spec.started, spec.waited))
        self._busy_with_other = world.books[spec.other_work.busy] if spec and spec.other_work else Total()

    def hours_on_shift(self, time: float) -> float:
        """The crew's own clock. It stands still off shift, so that work in hand pauses."""
        return self._shift.reading(time) if self._shift else time

    def submit(self, job: Job) -> Job:
        if self._log:
            self._log("queued", job=job, crew=self)
        job.join()
        self.enqueue(job)
        return job

    def enqueue(self, job: Job) -> None:
        job.set_aside = False
        if not job.queued:
            job.queued = True
            heappush(self._queue, (job.place, job))
        self._dispatcher.call(self)

    def set_aside(self, job: Job) -> None:
        """Hold a job back, with its progress, until it is enqueued again."""
        if job.timer:
            self._interrupt(job)
            self._dispatcher.call(self)
        job.set_aside = True

    def drop(self, job: Job) -> None:
        """A job that has not started is no longer wanted. It leaves the queue when it comes up."""
        job.dropped = True
        if self._log:
            self._log("dropped", job=job, crew=self)

    def next_job(self) -> Job | None:
        """The job that someone would take now, if any."""
        queue = self._queue
        while queue:
            job = queue[0][1]
            if job.dropped:
                heappop(queue)
                if job.needs:
                    # It may have been let through for an item, which is now another job's.
                    job.needs.release_next(self)
            elif job.set_aside or (job.needs and not job.needs.shelf):
                heappop(queue)
                job.queued = False
                if job.needs:
                    job.needs.hold(self, job.place, partial(self.enqueue, job))
            elif self._shift and not self._shift.speed(self.env.now):
                self._wake_at(self._shift.next_change(self.env.now))
                return None
            elif len(self.in_hand) < self._size or (self._preempts and job.place[0] < self._least_urgent().place[0]):
                return job
            else:
                return None
        return None

    def take(self, job: Job) -> None:
        now = self.env.now
        heappop(self._queue)
        job.queued = False
        if len(self.in_hand) >= self._size:
            displaced = self._least_urgent()
            self._interrupt(displaced)
            self.enqueue(displaced)
        event = "start" if job.work is None else "resume"
        if job.work is None:
            job.begin()
            job.work = next(job.job_type.times)
            if not isinstance(job, OtherJob):
                self._started.booked += 1
                self._waited.booked += now - job.joined
        self.in_hand[job] = None
        self._count_busy(job, +1)
        job.ends = self._shift.after(now, job.work) if self._shift else now + job.work
        job.timer = self.env.timeout(job.ends - now if self._shift else job.work, job)
        job.timer.callbacks.append(self._finish)
        if self._log:
            self._log(event, job=job, crew=self)

    def _count_busy(self, job: Job, step: int) -> None:
        hours = self.hours_on_shift(self.env.now)
        self._busy.change(step, hours)
        if isinstance(job, OtherJob):
            self._busy_with_other.change(step, hours)

    def _least_urgent(self) -> Job:
        return max(self.in_hand, key=lambda job: job.place)

    def _finish(self, timer: simpy.Event) -> None:
        job = timer.value
        assert isinstance(job, Job)
        # SimPy cannot cancel a timeout, so that of an interrupted job still arrives.
        if job.timer is timer:
            self._release(job, "end")
            job.finish()
            if self._queue:
                self._dispatcher.call(self)

    def _interrupt(self, job: Job) -> None:
        job.work = max(self.hours_on_shift(job.ends) - self.hours_on_shift(self.env.now), 0.0)
        self._release(job, "interrupted")

    def _release(self, job: Job, event: str) -> None:
        job.timer = None
        del self.in_hand[job]
        self._count_busy(job, -1)
        if self._log:
            self._log(event, job=job, crew=self)

    def _wake_at(self, time: float) -> None:
        if not self._alarm_set:
            self._alarm_set = True
            self.env.timeout(time - self.env.now).callbacks.append(self._wake)

    def _wake(self, _: simpy.Event) -> None:
        self._alarm_set = False
        self._dispatcher.call(self)
