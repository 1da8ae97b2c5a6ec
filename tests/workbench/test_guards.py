"""Who the workbench answers, and which files it touches."""

import json

import pytest

from riskengine.core import limits

GROWTH = "hours,crack\n0,0.0001\n15000,0.01\n30400,1.2\n"


def problems(reply):
    return " ".join(f"{each['field']} {each['problem']}" for each in reply["errors"])


def test_only_its_own_token_host_and_origin_are_answered(client):
    page, script, call = (f"/?token={client.token}", f"/{client.token}/page/main.js", "/start")
    assert client.host.startswith("127.0.0.1:") and len(client.token) >= 40
    for path, body in ((page, None), (script, None), (f"/{client.token}{call}", "{}")):
        answered = client.request(path, body, Origin=f"http://{client.host}")
        assert answered.status == 200
        assert "default-src 'none'" in answered.headers["Content-Security-Policy"]
        refused = [
            *(client.request(path.replace(client.token, other), body) for other in ("", "%C3%A9")),
            client.request(path.replace(client.token, client.token[:-1]), body),
            client.request(path, body, Host="example.invalid"),
            client.request(path, body, Host=client.host.replace("127.0.0.1", "example.invalid")),
            client.request(path, body, Origin="http://example.invalid"),
            client.request(path, body, Origin="http://127.0.0.1"),
            client.request(path, body, Origin="null"),
        ]
        assert {each.status for each in refused} == {403}
        assert not any(client.token.encode() in each.body for each in refused)
    assert {client.request(path).status for path in ("/", "/page/main.js", call)} == {403}
    socket = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    assert client.request("/", **socket, **{"Sec-WebSocket-Key": "a" * 22 + "=="}).status == 403
    assert client.request(f"/{client.token}/page/../app.py").status == 404


def test_nothing_outside_the_folder_is_read_or_written(client, folder):
    outside = folder.parent
    (outside / "growth.csv").write_text(GROWTH)
    (outside / "other.toml").write_text(original := (folder / "case.toml").read_text())
    (folder / "growth.csv").write_text(GROWTH)
    (folder / "link").symlink_to(outside)
    (folder / "linked.csv").symlink_to(outside / "growth.csv")
    case, before = client.data(), sorted(outside.iterdir())

    def with_growth(name):
        return {**case, "growth": {"time": "hours", "table": name}}

    assert "errors" not in client.run("read-case", with_growth("growth.csv"))
    assert "errors" not in client.run("read-case", with_growth(str(folder / "growth.csv")))
    replies = [client.run("read-case", with_growth("linked.csv"))]
    for way in ("..", str(outside), "link", "sub/../.."):
        table, other = f"{way}/growth.csv", f"{way}/other.toml"
        hazard = {"time": "hours", "aircraft": "uav", "severity": "A"}
        replies += [
            client.call("open", path=other),
            client.call("watch", path=other, sources=[]),
            client.call("save", path=f"{way}/new.toml", text="", stamp=""),
            client.post(f"upload?beside={other}&name=new.csv", GROWTH),
            client.run("read-case", with_growth(table)),
            client.run("read-case", with_growth({"file": table})),
            client.run("read-case", case, path=other),
            client.run("read-study", {"case": other, "limit": 1e-7}),
            client.run("read-study", {"case": "case.toml", "fleet": {"table": table}}),
            client.run("classify", **hazard, matrix=other),
            client.run("fit", what={"fit": "pod", "table": table}),
        ]
    assert all("is outside the workbench's folder" in problems(reply) for reply in replies)
    assert "not a plain file name" in problems(client.post("upload?name=../new.csv", GROWTH))
    assert "not a known kind" in problems(client.call("save", path="a.py", text="", stamp=""))
    assert client.call("files") == {"files": ["case.toml", "growth.csv"]}
    assert sorted(outside.iterdir()) == before
    assert (outside / "other.toml").read_text() == original


def test_an_upload_never_replaces_a_file(client, folder):
    names = [client.post("upload?name=a.csv", text)["name"] for text in ("1", "2", "1", "2")]
    assert names == ["a.csv", "a-2.csv", "a.csv", "a-2.csv"]
    assert (folder / "a.csv").read_text() == "1"


def test_a_save_needs_the_stamp_of_the_file_as_it_is(client, folder):
    file = folder / "case.toml"
    stamp = client.call("open", path="case.toml")["document"]["stamp"]
    file.write_bytes(theirs := b"title = 'theirs'\r\n")
    for old in (stamp, ""):
        reply = client.call("save", path="case.toml", text="title = 'mine'\n", stamp=old)
        assert file.read_bytes() == theirs
    client.call("save", path="case.toml", text="title = 'mine'\n", stamp=reply["conflict"])
    assert file.read_bytes() == b"title = 'mine'\r\n"


def test_the_size_limits_apply(client, folder, monkeypatch):
    case = client.data()
    case["analysis"] = {"flights": limits.FLIGHTS + 1}
    assert "analysis reaches flight" in problems(client.run("read-case", case))
    monkeypatch.setattr(limits, "FILE_BYTES", 1_000)
    for body in (b"1" * 1_001, iter([b"1" * 600] * 2)):
        assert "larger than the limit" in problems(client.post("upload?name=a.csv", body))
    assert "larger than the limit" in problems(client.call("open", path="case.toml"))
    assert not (folder / "a.csv").exists()


@pytest.mark.parametrize("name", ["open", "save", "text", "parse", "watch", "run", "download"])
def test_a_garbled_request_is_refused_in_words(client, name):
    odd = dict.fromkeys(("path", "text", "stamp", "task", "data", "answer", "sources"), 1)
    for body in ("", "[]", "[" * 100_000, json.dumps(odd), b"\xff"):
        assert "request" in problems(client.post(name, body))
