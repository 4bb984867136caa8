import json
import time

from lab.waiting import wait_for


def test_a_flooder_gets_its_share_and_the_rest_from_quarantine(lab):
    lab.start({"services": {"shop": {"capacity": {"requests": 8, "per": "24h", "strikes": 2}}}})
    left = lab.gateway.status()["capacity"][0]["ends_in_seconds"]
    if left < 30:  # the counts start over at midnight
        time.sleep(left)
    polite, flooder = lab.connect(10), lab.connect(11)
    assert polite.ask()["Served-By"] == "main"
    wait_for("the merge", lambda: lab.gateway.status()["capacity"][0]["clients"] == 1)

    assert [flooder.ask()["Served-By"] for _ in range(6)] == ["main"] * 4 + ["quarantine"] * 2
    assert polite.ask()["Served-By"] == "main"

    def share():
        reply = json.loads(lab.gateway.command("explain", lab.client_address(11), "--json"))
        return [reply["capacity"][0][key] for key in ("load", "share", "given", "strikes")]

    wait_for("the merge", lambda: share() == [0.75, 4, 4, 1])
    assert "75.0%" in lab.gateway.command("status")
