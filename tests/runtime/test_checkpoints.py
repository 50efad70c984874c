import resource
import shutil
from pathlib import Path

import numpy as np
import pytest

from soici_cli.runtime import checkpoints
from soici_cli.runtime.checkpoints import FolderStore, ScopedStore
from soici_cli.runtime.context import World
from soici_cli.runtime.errors import ResourceError
from soici_cli.runtime.fingerprint import fingerprint

SAMPLE = Path(__file__).parents[1] / "data" / "checkpoint_v1"
RECORD = {
    "vectors/0": np.arange(6.0).reshape(2, 3),
    "spin": np.array([1j, 2]),
    "irreps": np.array(["E1/2g", "E1/2u"]),
    "round": np.array(3),
}


@pytest.fixture
def events():
    return []


@pytest.fixture
def reopen(tmp_path, events):
    return lambda: FolderStore(tmp_path, events.append)


def test_a_record_outlives_its_store(reopen):
    reopen().save("ci/step 1", RECORD)
    np.testing.assert_equal(reopen().load("ci/step 1"), RECORD)
    assert reopen().load("ci/step-1") is None


def test_format_one_is_still_read(tmp_path, reopen):
    shutil.copytree(SAMPLE, tmp_path, dirs_exist_ok=True)
    np.testing.assert_equal(reopen().load("ci/sample"), RECORD)


def test_another_format_is_set_aside(reopen, events, monkeypatch):
    reopen().save("key", RECORD)
    monkeypatch.setattr(checkpoints, "FORMAT_VERSION", 2)
    assert reopen().load("key") is None
    assert "format 1, not 2" in events[0].message


def test_damage_is_never_served(tmp_path, reopen, events):
    reopen().save("key", RECORD)
    (path,) = tmp_path.iterdir()
    whole, refused = path.read_bytes(), 0
    for place in range(0, len(whole), 3):
        flipped = whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :]
        for content in (whole[:place], flipped):
            path.write_bytes(content)
            if (record := reopen().load("key")) is None:
                refused += 1
                assert path.with_suffix(".damaged").read_bytes() == content
            else:
                np.testing.assert_equal(record, RECORD)  # The byte was in a date or the like.
    assert len(events) == refused > len(whole) / 3
    assert {event.stage for event in events} == {"warning"}


def test_staged_work_is_written_as_it_was_offered(reopen):
    store, done = reopen(), np.zeros(3)
    store.stage("pt2", {"done": done})
    done += 1
    assert reopen().load("pt2") is None
    store.flush()
    assert reopen().load("pt2")["done"].tolist() == [0, 0, 0]


def test_staged_work_is_written_when_the_last_write_is_old(reopen, monkeypatch):
    monkeypatch.setattr(checkpoints, "STAGING_SECONDS", 0)
    reopen().stage("pt2", RECORD)
    np.testing.assert_equal(reopen().load("pt2"), RECORD)


def test_saving_or_discarding_overrides_staged_work(reopen):
    store = reopen()
    for key in ("saved", "discarded"):
        store.stage(key, {"round": np.array(1)})
    store.save("saved", RECORD)
    store.discard("discarded")
    store.flush()
    np.testing.assert_equal(reopen().load("saved"), RECORD)
    assert reopen().load("discarded") is None


def test_a_write_without_room_keeps_the_earlier_record(tmp_path, reopen):
    store = reopen()
    store.save("key", RECORD)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, limits[1]))
    try:
        with pytest.raises(ResourceError, match="Make room"):
            store.save("key", {"large": np.ones(10_000)})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    np.testing.assert_equal(store.load("key"), RECORD)
    assert len(list(tmp_path.iterdir())) == 1


def test_clearing_removes_only_records(tmp_path, reopen):
    np.savez(tmp_path / "my-own.npz", x=1)
    reopen().save("key", RECORD)
    reopen().clear()
    assert [path.name for path in tmp_path.iterdir()] == ["my-own.npz"]


def test_scopes_do_not_see_each_other(reopen):
    first, second = (ScopedStore(reopen(), scope, World()) for scope in "ab")
    first.save("key", RECORD)
    assert second.load("key") is None
    np.testing.assert_equal(first.load("key"), RECORD)


def test_fingerprints_follow_content_and_not_layout():
    array = np.arange(6.0).reshape(2, 3)
    assert fingerprint(array, {"a": 1, "b": 2}) == fingerprint(array.copy("F"), {"b": 2, "a": 1})
    others = [(array,), (array.reshape(3, 2),), (array + 1e-15,), (12, 3), (1, 23), (array[:0],)]
    assert len({fingerprint(*parts) for parts in others}) == len(others)
