import os
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from spanwatch.core.arrays import ALL_TIME, SECOND_NS
from spanwatch.pipeline import backup
from spanwatch.pipeline.delivery import deliver
from spanwatch.pipeline.site import Site
from spanwatch.pipeline.storage import compaction, merging
from spanwatch.service.runtime import upkeep
from spanwatch.store.batches import Batch
from spanwatch.store.pending import PendingFiles
from tests.support.service import QUICK, eventually, line_protocol, service_thread
from tests.support.sites import START_NS, STRAIN_BRIDGE, assessed, clock, make_site, store, traffic
from tests.support.storage import readings, sample_files, send

CHANNELS = ["S1", "S2", "S3"]
THREE = "".join(f'[channels.{name}]\nkind = "strain"\nunit = "um/m"\n' for name in CHANNELS)


@pytest.fixture
def site(tmp_path):
    with Site(make_site(tmp_path, THREE)) as site:
        yield site


def compact(site, thorough=True):
    compaction.compact(site, site.samples(site.bridge("b")), thorough=thorough)


def listed(site):
    return site.samples(site.bridge("b")).listed(*ALL_TIME)


def send_pieces(site, count=4):
    for piece in clock(10 * count, 1).reshape(count, -1):
        send(site, piece, S1=(piece - START_NS) / SECOND_NS)
    return readings(site)


@pytest.mark.parametrize(("seed", "file_values"), [(0, 40), (1, 150), (2, 10**6), (3, 80)])
def test_the_later_delivery_wins_whenever_and_however_files_are_merged(site, monkeypatch, seed, file_values):
    monkeypatch.setattr(compaction, "_FILE_VALUES", file_values)
    rng, expected = np.random.default_rng(seed), {name: {} for name in CHANNELS}
    for _ in range(40):
        time_ns = START_NS + (rng.integers(0, 60) + rng.integers(0, 25, rng.integers(1, 20))) * SECOND_NS
        time_ns, unit = np.unique(time_ns), [None, "um/m", "mm/m"][rng.integers(3)]
        columns = {
            str(name): rng.choice([np.nan, -9999.0, *range(8)], len(time_ns))
            for name in rng.permutation(CHANNELS)[: rng.integers(1, 4)]
        }
        send(site, time_ns, unit, live=bool(rng.integers(2)), **columns)
        for name, values in columns.items():
            factor = 1000 if unit == "mm/m" else 1
            expected[name] |= {at: value * factor for at, value in zip(time_ns, values, strict=True) if value >= 0}
        if rng.random() < 0.2:
            assert {name: readings(site, name) for name in CHANNELS} == expected
            compact(site, thorough=bool(rng.integers(2)))
    compact(site)
    assert {name: readings(site, name) for name in CHANNELS} == expected
    assert [each.file for each in listed(site) if not each.file] == []
    assert len(sample_files(site.folder)) == len(listed(site))


def test_rows_that_continue_one_another_do_not_overtake_a_delivery_between_them(site):
    first, second = clock(4, 1).reshape(2, 2)
    send(site, first, live=True, S1=np.ones(2), S2=np.ones(2))
    send(site, second, live=True, S2=np.full(2, 5.0))
    send(site, second, live=True, S1=np.full(2, 2.0), S2=np.full(2, 2.0))
    assert list(readings(site, "S2").values()) == [1, 1, 2, 2]


def test_the_command_leaves_one_file_without_repeats_and_changes_no_figure(tmp_path, run):
    time_ns = clock(12_000, 0.1)
    strain = traffic(time_ns).round(1)
    make_site(tmp_path)
    for first in range(0, 12_000, 1000):
        store(tmp_path, time_ns[first : first + 3000], S1=strain[first : first + 3000])
    before, size = assessed(tmp_path), run("storage", "show", "--json", "--site", tmp_path).json[0]["sample_bytes"]
    (after,) = run("storage", "compact", "--json", "--site", tmp_path).json
    assert (after["files"], after["sample_bytes"]) == (1, sample_files(tmp_path)[0].stat().st_size)
    assert after["sample_bytes"] < size / 3
    with Site(tmp_path) as site:
        assert [each.rows for each in listed(site)] == [12_000]
    make_site(tmp_path, STRAIN_BRIDGE.replace("gate = 5.0", "gate = 6.0"))
    assessed(tmp_path)
    assert assessed(make_site(tmp_path)) == before
    assert "summary bytes" in run("storage", "show", "b", "--site", tmp_path).out


def test_a_full_file_that_is_delivered_again_is_dropped(site, monkeypatch):
    monkeypatch.setattr(compaction, "_FILE_VALUES", 10)
    for _ in range(2):
        send_pieces(site)
        compact(site, thorough=False)
    assert sum(each.rows for each in listed(site)) == 40


def test_a_unit_stays_stated_or_unstated(site):
    first, second = clock(4, 1).reshape(2, 2)
    send(site, first, "um/m", live=True, S1=np.full(2, 500.0))
    send(site, second, None, live=True, S1=np.full(2, 3.0))
    compact(site)
    make_site(site.folder, THREE.replace("um/m", "mm/m"))
    assert list(readings(site).values()) == [0.5, 0.5, 3, 3]


def test_a_delivery_during_a_merge_wins(site, monkeypatch):
    expected, read = send_pieces(site), merging._counting_samples

    def read_then_deliver(*arguments):
        batches = read(*arguments)
        send(site, clock(1, 1), S1=np.array([77.0]))
        return batches

    monkeypatch.setattr(merging, "_counting_samples", read_then_deliver)
    compact(site, thorough=False)
    assert readings(site) == expected | {START_NS: 77}


def test_a_reader_whose_files_are_merged_under_it_misses_nothing(site):
    expected = send_pieces(site)
    reading = site.samples(site.bridge("b")).read(["S1"], *ALL_TIME)
    batches = [next(reading)]
    compact(site)
    batches += reading
    assert {
        at: value for each in batches for at, value in zip(each.time_ns, each.values["S1"], strict=True)
    } == expected
    assert site.samples(site.bridge("b")).damaged() == []


@pytest.mark.parametrize("step", [(merging, "retire_segments"), (PendingFiles, "settle"), (compaction, "note_removed")])
def test_a_merge_that_is_cut_short_loses_nothing_and_is_swept_up(site, monkeypatch, step):
    expected = send_pieces(site)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(*step, lambda *_: 1 / 0)
        compact(site)
    assert readings(site) == expected
    compact(site)
    assert readings(site) == expected
    assert len([path for path in (site.data_folder / "samples").rglob("*") if path.is_file()]) == 1


def test_the_sweep_takes_a_dead_writer_s_files_but_no_live_one_s_and_no_stranger_s(site):
    bridge, batch = site.bridge("b"), Batch(clock(3, 1), {"S1": np.ones(3)}, {"S1": None})
    samples, writing, may_end = site.samples(bridge), threading.Event(), threading.Event()
    dead = PendingFiles(samples.folder)
    orphan = samples.folder / samples.write(batch, dead).file
    dead.close()
    stranger, scratch = orphan.with_name("of-another-database.parquet"), orphan.with_name(".0.partial")
    stranger.touch()

    def slowly():
        yield batch
        writing.set()
        assert may_end.wait(60)

    with ThreadPoolExecutor(1) as pool:
        delivery = pool.submit(deliver, site, bridge, slowly(), "test")
        eventually(lambda: writing.is_set() and len(sample_files(site.folder)) == 3)
        scratch.touch()
        for path in sample_files(site.folder):
            os.utime(path, (0, 0))
        compact(site)
        assert (orphan.exists(), stranger.exists(), scratch.exists()) == (False, True, True)
        may_end.set()
    assert delivery.result().samples["S1"] == len(readings(site)) == 3


def test_a_backup_keeps_the_files_that_it_lists(site, tmp_path_factory):
    expected, elsewhere = send_pieces(site), tmp_path_factory.mktemp("backup")
    send(site, clock(1, 1), live=True, S1=np.array([77.0]))

    def compact_meanwhile(activity, done, total):
        if done == 0:
            with ThreadPoolExecutor(1) as pool:
                pool.submit(compact, site).result()

    backup.back_up(site, elsewhere / "b.zip", compact_meanwhile)
    assert sum(name.endswith(".parquet") for name in zipfile.ZipFile(elsewhere / "b.zip").namelist()) == 4
    backup.restore(elsewhere / "b.zip", elsewhere / "copy")
    with Site(elsewhere / "copy") as copy:
        assert readings(copy) == expected | {START_NS: 77}
    compact(site)
    assert len(sample_files(site.folder)) == 1


def test_rows_that_were_set_aside_stay_so(tmp_path, run):
    time_ns = clock(20, 1)
    time_ns[5:8] = np.arange(3)
    for _ in range(2):
        store(make_site(tmp_path), time_ns, S1=np.arange(20))
    assert run("storage", "compact", "--json", "--site", tmp_path).json[0]["files"] == 2
    channel = assessed(tmp_path).channels["S1"]
    assert (channel.samples, channel.rejected_by_reason) == (17, {"clock": 3})


def test_the_service_turns_pushes_into_files(tmp_path, monkeypatch):
    monkeypatch.setattr(upkeep, "_LOOK_EVERY_S", 0.05)
    monkeypatch.setattr(upkeep, "_DUE_SEGMENTS", 1)
    time_ns = clock(600, 0.1)
    strain = traffic(time_ns)
    with service_thread(make_site(tmp_path, settings=QUICK)) as running:
        for first in range(0, 600, 20):
            assert running.push(line_protocol(time_ns[first : first + 20], S1=strain[first : first + 20])).is_success
        site = running.service.site
        eventually(lambda: all(each.file for each in listed(site)))
        assert len(listed(site)) < 9
        assert list(readings(site).values()) == strain.tolist()
        running.assessment(until=lambda found: found["channels"]["S1"]["samples"] == 600)
