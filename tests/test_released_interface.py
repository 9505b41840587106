"""Whatever a release offered, today's product still offers. Additions are free."""

import json

from tools.interface_fixture import FIXTURES, offered


def test_everything_that_a_release_offered_is_still_offered(tmp_path):
    releases = sorted(FIXTURES.glob("interface-*.json"))
    assert releases
    today = offered(tmp_path)
    missing = [
        f"{release.stem}: {where}: {what}"
        for release in releases
        for where, offers in json.loads(release.read_text(encoding="utf-8")).items()
        for what in offers
        if what not in today.get(where, ())
    ]
    assert not missing, "No longer offered:\n" + "\n".join(missing)
