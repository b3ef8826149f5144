import errno
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cttH.common.errors import Error
from cttH.files.writing import check_writable, safe_name, write_atomically


def test_creates_folders_and_replaces_the_file(tmp_path):
    path = tmp_path / "a" / "b" / "result.txt"
    write_atomically(path, b"old")
    write_atomically(str(path), "größer\n")
    assert path.read_bytes() == "größer\n".encode()
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.slow
def test_a_full_disk_keeps_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "result.txt"
    path.write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(Error, match=r"result\.txt: no space left"):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_permissions_are_those_of_an_ordinary_file(tmp_path):
    (tmp_path / "plain").write_text("x")
    write_atomically(tmp_path / "atomic", "x")
    assert (tmp_path / "atomic").stat().st_mode == (tmp_path / "plain").stat().st_mode


def test_a_file_in_place_of_a_folder_is_named(tmp_path):
    (tmp_path / "taken").write_text("x")
    with pytest.raises(Error, match="one of its folders is a file"):
        write_atomically(tmp_path / "taken" / "result.txt", "x")
    with pytest.raises(Error, match="taken is not a folder"):
        check_writable(tmp_path / "taken" / "results")


@given(st.text() | st.sampled_from(["../../up", "C:\\x", "a/b", "..", "", "𝕏" * 300]))
def test_any_text_makes_one_plain_file_name(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) <= 200
    assert not set(name) & set('/\\:*?"<>|. \0\n')
