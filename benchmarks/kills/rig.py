"""A site with its servers and loggers, and the service on it."""

import signal
from contextlib import ExitStack, closing, contextmanager, suppress

import httpx

from benchmarks.kills.launcher import Launcher
from benchmarks.kills.loggers import MPA_PER_UNIT, ROUTES, Routes, limit_mpa
from spanwatch.pipeline.site import Site
from spanwatch.store.tokens import create_token
from tests.support.influxdb import Influxd
from tests.support.mosquitto import Mosquitto
from tests.support.postgres import Postgres
from tests.support.service import eventually, log_records
from tests.support.sites import make_site
from tests.support.webhook import Receiver

_SETTINGS = """
schedule.report_cron = "{cron}"
inbox = {{ settle_s = 0.2, archive_after_s = 20 }}
storage.min_free_bytes = 0
notify = [{{ name = "hook", webhook = "{hook}" }}]
"""
_GAUGE = """
[channels.{route}]
kind = "strain"
unit = "um/m"
gate = 5.0
[joints.{route}]
sn_curve = "coupler"
prior_damage = 0.03
gauges.{route} = {{ model = "steel_strain", modulus_mpa = {modulus_mpa} }}
"""
_RULE = '[[alerts]]\nid = "{route}-{level}"\nwatch = "joints.{route}.peak_range_mpa"\nalarm = {limit}\n'
_FROM_INFLUXDB = 'measurement = "m"\nchannels = ["influxdb"]\npoll_s = 0.05\ntrailing_s = 86400'


class Rig:
    """What two sites share, one after the other."""

    def __init__(self, folder, on_postgres):
        self.folder, self.scratch = folder, folder / "tmp"
        self.scratch.mkdir(parents=True)
        with ExitStack() as stack:
            self.launcher = stack.enter_context(closing(Launcher(folder, self.scratch)))
            self.broker = stack.enter_context(Mosquitto(folder / "mosquitto"))
            self.influxd = stack.enter_context(Influxd(folder / "influxd"))
            self.postgres = stack.enter_context(Postgres()) if on_postgres else None
            self.close = stack.pop_all().close

    @contextmanager
    def site(self, name, start_ns, levels, cron):
        folder, database = self.folder / name, self.influxd.new_database()
        bridge = "simulated = true\nsilent_after_s = 172800\n"
        bridge += _GAUGE.format(route="earlier", modulus_mpa=MPA_PER_UNIT * 1e6)
        for route in ROUTES:
            bridge += _GAUGE.format(route=route, modulus_mpa=MPA_PER_UNIT * 1e6)
            bridge += "".join(_RULE.format(route=route, level=n, limit=limit_mpa(n)) for n in range(1, levels + 1))
        bridge += self.broker.source(f'topics = ["{name}/#"]') + self.influxd.source(database, start_ns, _FROM_INFLUXDB)
        with Receiver() as hook:
            settings = _SETTINGS.format(cron=cron, hook=hook.url)
            if self.postgres:
                url = self.postgres.new_database(options="")
                settings += f'storage.database_url = "{url}"'
            make_site(folder, bridge, settings=settings)
            with Site(folder) as site, site.database.writing() as connection:
                token = create_token(connection, "loggers", "write", ())
            with closing(Routes(folder, token, self.broker, self.influxd, database)) as routes:
                yield Served(self.launcher, folder, routes, hook)


class Served:
    def __init__(self, launcher, folder, routes, hook):
        self.launcher, self.folder, self.routes, self.hook = launcher, folder, routes, hook
        self.logs = folder.with_name(f"{folder.name}-logs")
        self.logs.mkdir()
        self._starts = 0

    def start(self, hurried=()):
        self._starts += 1
        self._log_path = self.logs / f"{self._starts:04}.log"
        self.launcher.start(self.folder, self._log_path, hurried)

    def is_listening(self):
        self.routes.url = next((each["url"] for each in log_records(self._log_path) if "url" in each), None)
        return bool(self.routes.url)

    def await_listening(self):
        eventually(self.is_listening, 180, 0.02)

    def await_sources(self):
        """A broker keeps nothing for a client that has never subscribed."""
        self.await_listening()
        eventually(lambda: all(each["state"] == "up" for each in self._get("/healthz")["sources"]), 180, 0.1)

    def end(self, how):
        self.routes.url = None
        code, expected = self.launcher.end(how), -how if how == signal.SIGKILL else 0
        assert code == expected, f"the service ended with the code {code}:\n{self._log_path.read_text()}"

    def settle(self, loggers, is_done, timeout_s):
        """Waits until all is assessed and sent, then stops the service. The checks name what never came."""
        counts = {each.route: len(each.samples()) for each in loggers}

        def is_at_rest():
            served = self._get("/api/v1/bridges/b/assessment")
            channels = served.get("channels", {})
            is_assessed = all(channels.get(name, {}).get("samples") == count for name, count in counts.items())
            health = self._get("/healthz")
            faults = [each for each in served.get("alerts", ()) if each["rule"].startswith("service.")]
            is_busy = any(each["catching_up"] for each in health["sources"])
            is_busy |= any(each["state"] == "firing" for each in faults)
            is_sent = not any(each["pending"] for each in health["notifications"])
            return is_assessed and is_sent and not is_busy and is_done()

        with suppress(AssertionError):
            eventually(is_at_rest, timeout_s, 0.5)
        self.end(signal.SIGTERM)

    def _get(self, path):
        return httpx.get(self.routes.url + path, timeout=60, trust_env=False).json()
