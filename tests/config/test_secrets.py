import json
import logging

import pytest
from pydantic import ValidationError

from spanwatch.config.base import Settings
from spanwatch.config.secrets import Secret, TextOrSecret, redact, reveal
from spanwatch.core.errors import InputError
from spanwatch.service.runtime.logs import LineFormatter


class Login(Settings):
    password: Secret | None = None
    url: TextOrSecret = ""


def test_a_file_is_found_beside_the_settings_and_read_anew_each_time(tmp_path):
    login = Login.model_validate({"url": {"file": "key"}}, context={"folder": tmp_path})
    for content, secret in [(b"first-key\n", "first-key"), (b"\xef\xbb\xbfsecond-key\r\n", "second-key")]:
        (tmp_path / "key").write_bytes(content)
        assert reveal(login.url) == secret
        assert secret not in repr(login) + login.model_dump_json() + redact(f"sent {secret}")


@pytest.mark.parametrize("written", ["letmein", {}, {"env": "A", "file": "b"}])
def test_a_secret_is_named_by_exactly_one_place(written):
    with pytest.raises(ValidationError) as refused:
        Login.model_validate({"password": written})
    assert ['env = "NAME"' in each["msg"] and "letmein" not in each["msg"] for each in refused.value.errors()] == [True]


def test_a_missing_secret_names_its_place(tmp_path):
    (tmp_path / "empty").touch()
    for secret, words in [
        (Secret(env="SPANWATCH_UNSET"), "SPANWATCH_UNSET"),
        (Secret(file=tmp_path / "empty"), "empty"),
    ]:
        with pytest.raises(InputError, match=words):
            reveal(secret)


@pytest.mark.parametrize("as_json", [True, False])
def test_no_part_of_a_log_line_holds_a_secret(monkeypatch, as_json):
    monkeypatch.setenv("KEY", 'p"ä/ss word')
    secret = reveal(Secret(env="KEY"))
    error = RuntimeError("GET /?p=p%22%C3%A4%2Fss%20word by smtp://me:unseen@mail with swt_" + "x" * 43)
    record = logging.makeLogRecord({"msg": "with %s\nnext", "args": (secret,), "levelname": "INFO", "key": [secret]})
    record.exc_info = RuntimeError, error, None
    line = LineFormatter(as_json=as_json).format(record)
    assert (line.count("***"), "word" in line, "unseen" in line, "xxx" in line) == (5, False, False, False)
    assert json.loads(line)["message"] == "with ***\nnext" if as_json else "with *** next" in line
