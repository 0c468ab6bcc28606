"""The further runs by which claims about chaos are judged."""

from collections.abc import Callable, Mapping
from functools import partial

from fracgui._analysis.job import Result
from fracgui._gui.context import Context
from fracgui._gui.pool import Job
from fracgui._project.claims import Nearby, nearby_results
from fracgui._project.schema import Project
from fracgui._watch import Watch, silent


class NearbyStarts:
    def __init__(self, context: Context, changed: Callable[[], None]) -> None:
        self._pool = context.pool
        self._changed = changed
        self._job: Job | None = None
        self._found: Nearby | None = None
        self._found_for: object = None

    def of(self, project: Project, results: Mapping[str, Result]) -> Nearby | None:
        """None until they are there. They are made once the views have their own results."""
        own = {c.analysis: results.get(c.analysis) for c in project.claims if c.starts > 1}
        wanted = (own, project.claims)
        if wanted != self._found_for:
            self._found_for = wanted
            self._found = None
            if self._job:
                self._job.cancel()
            if own and all(own.values()):
                work = partial(_computed, project)
                self._job = self._pool.task(work, self._take, lambda _: self._take({}))
        return self._found

    def _take(self, found: Nearby) -> None:
        self._found = found
        self._changed()


def _computed(project: Project, watch: Watch) -> Nearby:
    return nearby_results(project, 1, silent(watch))
