import errno
import os
import tempfile
from pathlib import Path

import pytest

from soici_cli.runtime import files
from soici_cli.runtime.errors import InputError, ResourceError
from soici_cli.runtime.files import holding, replacing, scratch_folder


@pytest.mark.parametrize(
    "number, kind", [(errno.ENOSPC, ResourceError), (errno.EROFS, InputError)], ids=["full", "ro"]
)
def test_a_failed_write_leaves_the_old_file(tmp_path, number, kind):
    path = tmp_path / "job.out"
    path.write_text("old")
    with pytest.raises(kind, match=f"job.out: {os.strerror(number)}"), replacing(path) as draft:
        draft.write_text("half")
        raise OSError(number, "")
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]


def test_a_folder_has_one_holder_at_a_time(tmp_path):
    refusal = pytest.raises(ResourceError, match=f"process {os.getpid()}")
    with holding(tmp_path), refusal, holding(tmp_path):
        pass
    with holding(tmp_path):
        pass


def test_a_file_system_without_locks_is_usable(tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "no locks")

    monkeypatch.setattr(files.fcntl, "flock", unsupported)
    with holding(tmp_path):
        assert str(os.getpid()) in (tmp_path / "lock").read_text()


def test_scratch_of_a_killed_job_goes_and_that_of_a_live_one_stays(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with scratch_folder() as live:
        dead = Path(f"{live}-killed")
        with holding(dead):
            (dead / "integrals").write_text("large")
        with scratch_folder() as second:
            assert set(tmp_path.iterdir()) == {live, second}
    assert not list(tmp_path.iterdir())
