import pytest

from air.errors import AirError
from air.store.output import write_output


def test_a_failure_midway_leaves_the_old_file_and_nothing_else(tmp_path):
    def pieces():
        yield "half"
        raise AirError("a pole")

    (tmp_path / "table").write_text("old")
    with pytest.raises(AirError):
        write_output(pieces(), tmp_path / "table")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"table": "old"}


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to(tmp_path / "table")
    write_output(["a", "b"], tmp_path / "link")
    assert (tmp_path / "table").read_text() == "ab"


def test_a_missing_folder_is_reported_under_the_name_that_the_user_gave(tmp_path):
    with pytest.raises(FileNotFoundError) as failure:
        write_output(["a"], tmp_path / "no" / "table")
    assert failure.value.filename == str(tmp_path / "no" / "table")
