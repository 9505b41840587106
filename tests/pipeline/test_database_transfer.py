import zipfile

import pytest

from spanwatch.pipeline.site import Site
from tests.support.postgres import PASSWORD
from tests.support.sites import assessed, clock, make_site, store, traffic

BY_VARIABLE = 'storage.database_url = { env = "STATE_URL" }'
TIME_NS = clock(6000, 1)
VALUES = traffic(TIME_NS)


@pytest.fixture
def begin(run):
    def begin(folder, settings=""):
        store(make_site(folder, settings=settings), TIME_NS[:3000], S1=VALUES[:3000])
        assert run("token", "create", "first", "--scope", "read", "--site", folder).code == 0
        period = "--from", "2025-06-02T00:03:00Z", "--to", "2025-06-02T00:14:00Z"
        assert run("exclude", "add", "b", *period, "--reason", "works", "--site", folder).code == 0
        return folder

    return begin


@pytest.fixture
def go_on(run):
    """New rows need ids above the copied ones, and a new gate needs the samples."""

    def go_on(folder):
        store(folder, TIME_NS[2000:], S1=2 * VALUES[2000:])
        assert run("token", "create", "second", "--scope", "read", "--site", folder).code == 0
        assert "first" in run("token", "list", "--site", folder).out
        path = folder / "bridges" / "b.toml"
        path.write_text(path.read_text().replace("gate = 5.0", "gate = 9.0"))
        found = assessed(folder)
        return found.channels["S1"].samples, found.channels["S1"].rejected, found.joints

    return go_on


def test_the_state_moves_from_sqlite_whole(postgres, tmp_path, run, monkeypatch, begin, go_on):
    folder = begin(tmp_path / "site")
    before = assessed(folder)
    assert "Set storage.database_url" in run("database", "move", "--site", folder).err
    monkeypatch.setenv("STATE_URL", postgres.new_database())
    with Site(folder) as still_open:
        assert still_open.database.is_sqlite
        make_site(folder, settings=BY_VARIABLE)
        assert "Another program has" in run("database", "move", "--site", folder).err
    monkeypatch.setenv("STATE_URL", postgres.new_database())
    assert "`spanwatch database move`" in run("assess", "b", "--site", folder).err
    assert "The state is now in PostgreSQL" in run("database", "move", "--site", folder).out
    assert assessed(folder) == before
    assert "nothing to move" in run("database", "move", "--site", folder).err
    assert go_on(folder) == go_on(begin(tmp_path / "stayed"))


def test_a_backup_is_restored_into_an_empty_database_only(postgres, tmp_path, run, monkeypatch, begin, go_on):
    monkeypatch.setenv("STATE_URL", postgres.new_database())
    folder, copy, file = begin(tmp_path / "site", BY_VARIABLE), tmp_path / "copy", tmp_path / "backup.zip"
    assert run("backup", file, "--site", folder).code == 0
    with zipfile.ZipFile(file) as archive:
        assert not any(PASSWORD.encode() in archive.read(name) for name in archive.namelist())
    refused = run("restore", file, "--site", copy)
    assert refused.code == 2 and "an empty database" in refused.err and not list(copy.iterdir())
    before, after = assessed(folder), go_on(folder)
    monkeypatch.setenv("STATE_URL", postgres.new_database(""))
    assert run("restore", file, "--site", copy).code == 0
    assert assessed(copy) == before
    assert go_on(copy) == after
