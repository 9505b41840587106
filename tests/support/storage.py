"""Looking into a site's sample store."""

from spanwatch.core.arrays import ALL_TIME
from spanwatch.pipeline.delivery import deliver
from spanwatch.pipeline.series import read_series
from spanwatch.pipeline.site import Site
from spanwatch.store.batches import Batch
from spanwatch.store.summaries import read_summaries


def send(site, time_ns, unit=None, *, live=False, **columns):
    return deliver(site, site.bridge("b"), [Batch(time_ns, columns, dict.fromkeys(columns, unit))], "test", live=live)


def readings(site, channel="S1"):
    """{time: value} as the reducer would see it."""
    bridge = site.bridge("b")
    series = read_series(site.sample_readers(bridge), bridge, [channel], *ALL_TIME)[channel]
    return dict(zip(series.time_ns.tolist(), series.values.tolist(), strict=True))


def sample_files(folder):
    return sorted((folder / "data" / "samples").rglob("*.parquet"))


def summaries_of(folder, channel="S1"):
    with Site(folder) as site, site.database.reading() as connection:
        return read_summaries(connection, "b", channel, ALL_TIME)
