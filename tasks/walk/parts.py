"""Each change's part in the move of each figure, as a table and a page."""

from collections.abc import Mapping

from ...engine.influences import estimates_in
from ...engine.job import Job
from ...models.walk import Route, WalkFacts, walk
from ...report.page.html import render
from ...report.walk import compose
from ...store.versions import Version

PAGE = "walk.html"


def divide(job: Job, route: Route, states: Mapping[int, Mapping[str, Version]]) -> WalkFacts:
    figures = [estimates_in(versions.values()) for versions in states.values()]
    walks = {route.prefix + key: walk(route, key, [each.get(key) for each in figures]) for key in route.ends}
    notes = ["Changes share a step where one makes no study, or no such figure, without the other."] * any(
        len(step.causes) > 1 for each in walks.values() for step in each.steps
    )
    for why in dict.fromkeys(job.failures.values()):
        if "There is no file" in why:
            notes.append("An input is gone, and was read by a release that kept no copy. Put it back to part them.")
        else:
            notes.append(f"One state could not be computed: {why.splitlines()[0]}")
    facts = WalkFacts(walks=walks, notes=list(dict.fromkeys(notes)))
    (job.folder / PAGE).write_text(render(compose(route, facts)), encoding="utf-8")
    job.keep(PAGE)
    return facts
