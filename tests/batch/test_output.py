from contextlib import closing

import pytest

from exemplar_asr.batch.output import ResumableFile, resume_path
from exemplar_asr.errors import UsageError

JOB = {"model": "aa", "inputs": "bb", "count": 3, "format": "text"}
LINES = ["a\t04\n", "", "c\t7\n"]


def run(path, job=JOB, resume=False, overwrite=False):
    """Write what is left to write; the second input fails."""
    with closing(ResumableFile(path, job, resume, overwrite)) as out:
        started = out.reached.done
        for line in LINES[started:]:
            out.write(line, failed=not line)
        return started, out.reached.failed


def test_any_point_of_interruption_ends_the_same(tmp_path):
    path = tmp_path / "out"
    run(path)
    results, log = path.read_bytes(), resume_path(path).read_bytes()
    for log_size in range(log.index(b"\n") + 1, len(log) + 1, 7):
        for size in range(len(results) + 1):
            path.write_bytes(results[:size])
            resume_path(path).write_bytes(log[:log_size])
            assert run(path, resume=True)[1] == 1
            assert (path.read_bytes(), resume_path(path).read_bytes()) == (results, log)
    assert run(path, resume=True) == (3, 1)


def test_a_version_1_resume_file_opens(tmp_path):
    (tmp_path / "out").write_text("a\t04\nc\t")
    (tmp_path / "out.resume").write_text(
        '{"format": "exemplar-asr-resume", "version": 1, "job": '
        '{"model": "aa", "inputs": "bb", "count": 3, "format": "text"}}\n'
        "[1, 0, 5, 1626085651]\n[2, 1, 5, 1626085651]\n"
    )
    assert run(tmp_path / "out", resume=True) == (2, 1)
    assert (tmp_path / "out").read_text() == "".join(LINES)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"model": "cc"}, "a different model"),
        ({"inputs": "cc"}, "different inputs"),
        ({"format": "csv"}, "--format text"),
        ({"digits": "4"}, "no --digits"),
    ],
)
def test_another_job_is_refused(change, message, tmp_path):
    run(tmp_path / "out")
    with pytest.raises(UsageError, match=message):
        run(tmp_path / "out", JOB | change, resume=True)
    assert (tmp_path / "out").read_text() == "".join(LINES)


def test_nothing_is_overwritten_unasked(tmp_path):
    path = tmp_path / "out"
    run(path)
    with pytest.raises(UsageError, match="already exists"):
        run(path)
    for edited, message in (("a\t05\nc\t7\n", "changed"), ("a\t04\nc\t7\nmine\n", "added to")):
        path.write_text(edited)
        with pytest.raises(UsageError, match=message):
            run(path, resume=True)
        assert path.read_text() == edited
    resume_path(path).write_text('{"format": "exemplar-asr-resume", "version": 2}\n')
    with pytest.raises(UsageError, match="newer release"):
        run(path, resume=True)
    resume_path(path).unlink()
    with pytest.raises(UsageError, match="is missing"):
        run(path, resume=True)
    assert run(path, overwrite=True) == (0, 1)
    assert path.read_text() == "".join(LINES)


def test_two_runs_cannot_share_a_file(tmp_path):
    first = ResumableFile(tmp_path / "out", JOB, resume=False, overwrite=False)
    with closing(first), pytest.raises(UsageError, match="another run"):
        run(tmp_path / "out", resume=True)
