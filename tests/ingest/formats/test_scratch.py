import os
import subprocess
import sys
import tempfile
from pathlib import Path

from spanwatch.ingest.formats.scratch import Scratch

WRITE = "from spanwatch.ingest.formats.scratch import Scratch; s = Scratch(); s.path.touch(); print(s.path, flush=True)"


def test_what_a_killed_process_unpacked_is_removed_and_what_is_in_use_is_not(tmp_path, monkeypatch):
    def unpacking():
        command, pipes = (
            [sys.executable, "-c", f"{WRITE}; input()"],
            dict.fromkeys(["stdin", "stdout"], subprocess.PIPE),
        )
        return subprocess.Popen(command, env=os.environ | {"TMPDIR": str(tmp_path)}, text=True, **pipes)

    (tmp_path / "spanwatch-other").mkdir()
    with unpacking() as living, unpacking() as killed:
        in_use, abandoned = (Path(each.stdout.readline().strip()) for each in (living, killed))
        killed.kill()
        killed.wait()
        assert abandoned.exists()
        monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
        own = Scratch()
        assert set(tmp_path.iterdir()) == {in_use.parent, own.path.parent, tmp_path / "spanwatch-other"}
        assert in_use.exists()
        living.communicate("\n")
