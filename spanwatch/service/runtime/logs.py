"""The service's log: a line per event, with its fields, and without secrets."""

import json
import logging
import sys

from spanwatch.config.secrets import redact
from spanwatch.config.site import Log
from spanwatch.core.times import iso

# Below warnings, these log addresses and headers.
_TALKATIVE = ("httpx", "httpcore", "apprise", "urllib3", "influxdb_client", "alembic", "uvicorn")
_STANDARD_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class LineFormatter(logging.Formatter):
    """What is passed as `extra` becomes fields."""

    def __init__(self, *, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        head = {"time": iso(round(record.created * 1000) * 10**6), "level": record.levelname.lower()}
        fields = {
            key: value if isinstance(value, int | float | None) else redact(str(value))
            for key, value in vars(record).items()
            if key not in _STANDARD_FIELDS
        }
        message = redact(record.getMessage())
        trace = {"exception": redact(self.formatException(record.exc_info))} if record.exc_info else {}
        if self._as_json:
            return json.dumps({**head, "logger": record.name, "message": message, **fields, **trace})
        line = " ".join([*head.values(), message, *(f"{key}={value}" for key, value in fields.items())])
        return "\n".join(["".join(letter if letter.isprintable() else " " for letter in line), *trace.values()])


def configure_logging(settings: Log) -> None:
    """Takes over the logging of the whole process."""
    handler = logging.StreamHandler(sys.stderr)
    as_json = settings.format == "json" if settings.format else not sys.stderr.isatty()
    handler.setFormatter(LineFormatter(as_json=as_json))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("spanwatch").setLevel(settings.level.upper())
    for name in _TALKATIVE:
        logging.getLogger(name).setLevel(logging.WARNING)
