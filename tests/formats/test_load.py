import json

import pytest

from airflow_schedopt import load_project, load_schedule
from airflow_schedopt.formats import files
from airflow_schedopt.formats.load import read_estimates
from airflow_schedopt.formats.write import write_document
from airflow_schedopt.model.build import rebuild
from airflow_schedopt.model.errors import InputError, MissingFileError
from tests.support.inputs import document, job, links, refusal, saved, times

YAML = """\
performers: [a, b]
jobs:
  - {id: größe, duration: 2:15}
  - id: café
    after: [größe]
    duration: 4
"""
IDS = ["1", "1.10", "007", "no", "on", "1:30", "null", "1e3", "2027-01-01", "0x1F", "1_000", "-0"]


def test_yaml_ids_stay_as_typed_also_when_stored_and_written(tmp_path):
    rows = "".join(f"- id: {name}\n  durations: {{{name}: 1}}\n" for name in IDS)
    listed = ", ".join(IDS)
    text = f"performers: [{listed}]\njobs:\n{rows}- {{id: z, duration: 1, after: [{listed}]}}\n"
    project = load_project(saved(tmp_path, "p.yaml", text))
    assert links(project)["z"] == [p.id for p in project.performers] == IDS
    assert rebuild(project.inputs) == project
    for name in ("again.yaml", "again.json"):
        write_document(tmp_path / name, project.inputs.project)
        assert load_project(tmp_path / name) == project


def test_json_ids_stay_as_typed(tmp_path):
    text = '{"performers": 1, "jobs": [{"id": 1.10, "duration": 1.50}, {"id": 1.1, "duration": 1}]}'
    project = load_project(saved(tmp_path, "p.json", text))
    assert (project.name, list(project.job_index), times(project, "1.10")) == (
        "p",
        ["1.10", "1.1"],
        [1.5],
    )


def test_anchors_and_merges(tmp_path):
    text = "performers: 1\njobs:\n- &x {id: x, duration: 3, release: 1}\n- {id: y, <<: *x}\n"
    assert times(load_project(saved(tmp_path, "p.yaml", text)), "y") == [3]


def test_problems_name_their_lines_and_come_with_repeated_keys(tmp_path):
    text = YAML.replace("[größe]", "[grösse]") + "    duration: 5\n"
    message = refusal(load_project, saved(tmp_path, "p.yaml", text))
    assert "p.yaml: 2 problems" in message
    assert "line 7: the key 'duration' is repeated from line 6" in message
    assert "line 5: job 'café': comes after unknown job" in message


def test_json_problems_name_the_line_of_their_object(tmp_path):
    text = """{"performers": 1, "jobs": [
      {"id": "}{\\"", "duration": {"min": 1, "max": 2}},
      {"id": "x", "duration": 1, "duration": 2},
      {"id": "y", "duration": NaN}]}"""
    message = refusal(load_project, saved(tmp_path, "p.json", text))
    assert "line 3: id 'x': the key 'duration' is repeated" in message
    assert "line 4: job 'y': duration: 'NaN'" in message


BOMB = "k0: &k0 [x, x]\n" + "".join(f"k{n + 1}: &k{n + 1} [{f'*k{n}, ' * 9}]\n" for n in range(12))
TOWER = "k0: &k0 [x]\n" + "".join(f"k{n + 1}: &k{n + 1} [*k{n}]\n" for n in range(2000))
REFUSED = {
    "bomb.yaml": (BOMB, "once its aliases are expanded"),
    "tower.yaml": (TOWER, "nested more than"),
    "loop.yaml": ("jobs: &j [*j]", "no complete anchor"),
    "deep.yaml": ("- " * 200_000, "nested more than"),
    "flow.yaml": ("[" * 200_000, "nest"),
    "deep.json": ("[" * 200_000, "nested more than"),
    "long.yaml": ("jobs:\n" + "- x\n" * 30_000, "limit of 20,000"),
    "code.yaml": ("name: !!python/object/apply:os.getpid []", "tag"),
    "tabs.yaml": ("jobs:\n\t- x", "not tabs"),
    "two.yaml": (f"{YAML}---\n{YAML}", "2 YAML documents"),
    "template.yaml": ("start: {{ ts }}", "quote it"),
    "bell.yaml": ("\nname: \a", "line 2: holds the control character"),
    "empty.yaml": ("# nothing\n", "is empty"),
    "cut.json": ('{"jobs": [{"id": "x', "ends too early"),
    "comma.json": ('{"jobs": [1,]}', "comma"),
    "quotes.json": ("{'jobs': []}", "double quotes"),
    "huge.json": ('{"performers": ' + "9" * 5000 + "}", "performers"),
    "mixed.yaml": (YAML.encode() + b"# \xe9", "line 7: is not valid UTF-8"),
    "image.yaml": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\x01\x02" * 9, "text"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals_name_the_file_and_the_cause(tmp_path, name):
    content, cause = REFUSED[name]
    path = saved(tmp_path, name, content)
    message = refusal(load_project, path)
    assert message.startswith(str(path))
    assert cause in message.removeprefix(str(path))


def test_a_file_past_the_size_limit(tmp_path):
    with (tmp_path / "p.yaml").open("wb") as file:
        file.truncate(2**26 + 1)
    assert "64 MiB" in refusal(load_project, tmp_path / "p.yaml")


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding):
    clean = load_project(saved(tmp_path, "p.yaml", YAML))
    as_json = json.dumps(clean.inputs.project, ensure_ascii=False, indent=1)
    for name, text in (("p.yaml", YAML), ("p.json", as_json)):
        project = load_project(saved(tmp_path, name, text.replace("\n", "\r\n"), encoding))
        assert project == clean
        assert bool(project.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Загрузка данных в хранилище", "cp1251"), ("データの読み込みと集計", "cp932")],
)
def test_other_code_pages_are_guessed_with_a_warning(tmp_path, name, encoding):
    text = f"performers: 1\njobs: [{{id: {name}, duration: 1}}]"
    project = load_project(saved(tmp_path, "p.yaml", text, encoding))
    assert project.jobs[0].id == name
    assert encoding in project.warnings[0]


def test_no_break_spaces_from_a_web_page(tmp_path):
    pasted = YAML.replace("  ", "\xa0\xa0").replace("jobs:", "name:\xa0p\njobs:")
    assert load_project(saved(tmp_path, "q.yaml", pasted)) == load_project(
        saved(tmp_path, "p.yaml", YAML)
    )


@pytest.mark.parametrize("name", ["e.yaml", "e.json", "e.csv"])
def test_empty_estimates_change_nothing(tmp_path, name):
    path = saved(tmp_path, name, "\n")
    assert read_estimates(path) == {}
    assert load_project(document(), estimates=path) == load_project(document())


def test_estimates_are_checked_for_shape_without_a_project(tmp_path):
    assert read_estimates(saved(tmp_path, "e.yaml", "durations: {any: 3}")) == {
        "durations": {"any": 3}
    }
    assert "line 1: durations" in refusal(read_estimates, saved(tmp_path, "e.yaml", "durations: 3"))
    assert "e.yaml: holds 'durat'" in refusal(read_estimates, saved(tmp_path, "e.yaml", "durat"))


def test_the_number_of_performers_serves_only_a_project_that_names_none():
    unstaffed = {"jobs": [job("x")]}
    assert len(load_project(unstaffed, performers=3).performers) == 3
    assert "performers" not in unstaffed
    assert "not used" in load_project(document(), performers=3).warnings[0]
    assert "performers: expected a whole" in refusal(load_project, unstaffed, performers=0)


def test_urls_are_written_and_read(tmp_path):
    for url in ("memory://test_load/p.yaml", f"file://{tmp_path}/new/p.json"):
        write_document(url, document(name="p"))
        assert load_project(url) == load_project(document(name="p"))


def test_paths_that_lead_to_no_file(tmp_path):
    for path in (tmp_path / "none.json", "memory://test_load/none.json"):
        with pytest.raises(MissingFileError):
            load_schedule(path)
    assert "is a folder" in refusal(load_project, tmp_path)
    assert "kind of URL" in refusal(load_project, "nowhere://a/p.yaml")
    assert "expected a path" in refusal(load_project, 5)


def test_storage_errors_are_left_for_a_retry():
    class Unreachable:
        def read_bytes(self):
            raise TimeoutError

    with pytest.raises(TimeoutError):
        load_project(Unreachable())


def test_messages_leave_out_a_urls_secrets():
    assert (
        files.describe("https://me:pw@example.test/p.yaml?sig=1")
        == "https://me@example.test/p.yaml"
    )


def test_writing_keeps_links_and_permissions(tmp_path):
    target = saved(tmp_path, "target", "old")
    target.chmod(0o600)
    (tmp_path / "link").symlink_to(target)
    files.write_bytes(tmp_path / "link", b"new")
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["link", "target"]


@pytest.mark.parametrize(
    ("document", "kind"),
    [
        ({"jobs": [{"id": "a", "team": ["x"], "start": 0, "end": 1}]}, "like a schedule"),
        ({"durations": {"a": 3}, "now": 1}, "with --estimates"),
        ({"metadata": {}, "nodes": {}}, "schedopt import dbt"),
        ({"name": "run", "workflow": {}}, "schedopt import wfformat"),
    ],
)
def test_another_kind_of_file_in_a_projects_place_gets_one_message(document, kind):
    with pytest.raises(InputError, match=kind) as raised:
        load_project(document)
    assert len(raised.value.problems) == 1


def test_a_files_text_is_not_taken_for_its_path():
    with pytest.raises(InputError, match="not the text of a file"):
        load_project("performers: 1\njobs: []\n")
