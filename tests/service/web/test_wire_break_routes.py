from tests.support.girders import box_toml
from tests.support.service import QUICK, service_thread
from tests.support.sites import make_site

URL = "/api/v1/bridges/b/wire-breaks"
FINDING = {"time": "2025-07-01T12:00", "station": "pier", "count": 400, "source": "acoustic"}


def test_a_reported_break_raises_the_alarm_until_an_admin_withdraws_it(tmp_path):
    bridge = 'timezone = "Europe/Berlin"\n' + box_toml({"top_face_visible": True})
    with service_thread(make_site(tmp_path, bridge, settings=QUICK)) as running:
        tokens = {scope: {"Authorization": f"Token {running.token(scope)}"} for scope in ("read", "write", "admin")}

        def post(path, body, scope=None):
            return running.http.post(URL + path, json=body, headers=tokens.get(scope))

        assert [post("", FINDING, scope).status_code for scope in (None, "read")] == [401, 403]
        for mistake in ({"station": "peer"}, {"count": 1.5}, {"time": "soon"}, {"wires": 3}):
            assert post("", FINDING | mistake, "write").status_code == 400
        assert running.http.get(URL).json() == {"wire_breaks": []}

        (added,) = post("", FINDING, "write").json()["added"]
        assert (added["time"], added["recorded_by"].startswith("token write")) == ("2025-07-01T10:00:00Z", True)
        assert post("", FINDING, "write").json() == {"added": [], "already_known": 1}
        alarm = running.assessment(until=lambda found: found["status"] == "alarm")
        assert [alert["rule"] for alert in alarm["alerts"]] == ["girders.G.wire_breaks"]

        reason = {"reason": "a hammer blow"}
        assert post(f"/{added['id']}/withdraw", reason, "write").status_code == 403
        assert post("/99/withdraw", reason, "admin").status_code == 404
        assert post(f"/{added['id']}/withdraw", reason, "admin").json()["withdrawn_reason"] == "a hammer blow"
        assert running.assessment(until=lambda found: found["girders"]["G"]["broken_wires"] == 0)
        assert len(running.http.get(URL).json()["wire_breaks"]) == 1
