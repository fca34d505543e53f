"""Short ways to write a project and to look at what is wrong with it."""

import pytest

from airflow_schedopt.model.errors import InputError


def document(*jobs, **settings):
    return {"performers": ["a", "b"], "jobs": list(jobs or [job("x")]), **settings}


def job(name, duration=10, /, **keys):
    return {"id": name, **({} if "durations" in keys else {"duration": duration}), **keys}


def times(project, name):
    found = project.jobs[project.job_index[name]]
    return [found.time(performer) for performer in project.performers]


def links(project):
    return {job.id: [link.job for link in job.after] for job in project.jobs}


def refusal(function, *arguments, **keywords):
    with pytest.raises(InputError) as caught:
        function(*arguments, **keywords)
    return str(caught.value)


def saved(folder, name, content, encoding="utf-8"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path
