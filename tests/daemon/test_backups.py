"""Backups, the ways back from them, and the files in a home that are not the daemon's."""

import shutil
import signal

import pytest
import toy
from harness import Daemon

TEXT = toy.english(1500)


@pytest.fixture
def other(tmp_path):
    other = Daemon(tmp_path / "other")
    yield other
    other.kill()


def stored(daemon, **filters):
    with daemon.client() as client:
        checked = client.check()
        assert checked["integrity"] == "ok" and checked["counts_match"]
        return list(client.query(**filters))


def test_a_start_deletes_only_what_the_daemon_named_and_says_so(daemon, tmp_path, toy_parser):
    toy_parser.save(tmp_path / "toy")
    with daemon.start().client() as client:
        client.load(tmp_path / "toy")
        client.export(daemon.home.models / "news.model")
    for name in ("news.model.notes.txt", "0123456789abcdef.model.bak", ".news.model.7.partial"):
        (daemon.home.models / name).touch()
    kept, left = set(daemon.home.models.iterdir()), ["0123456789abcdef.model", ".0123456789abcdef.model.7.partial"]
    for name in left:
        (daemon.home.models / name).touch()
    daemon.restart()
    assert set(daemon.home.models.iterdir()) == kept
    assert all(name in daemon.home.log.read_text() for name in left)


@pytest.mark.parametrize("way", ["restore", "the folder", "its database", "a stopped home's database"])
def test_going_back_over_a_crashed_home_is_sound_and_uses_no_id_again(daemon, tmp_path, way):
    kept, saved = daemon.start().send(TEXT[:300]), tmp_path / "saved"
    if way == "a stopped home's database":
        daemon.kill(signal.SIGTERM)
        shutil.copytree(daemon.home.path, saved)
        daemon.start()
    else:
        daemon.run("backup", saved)
    lost = daemon.send(TEXT[300:])
    daemon.kill()
    assert daemon.home.database.with_suffix(".db-wal").stat().st_size
    if way == "restore":
        daemon.run("restore", saved)
    elif way == "the folder":
        shutil.copytree(saved, daemon.home.path, dirs_exist_ok=True)
    else:
        shutil.copy(saved / "cascadeparse.db", daemon.home.path)
    assert stored(daemon.start()) == kept
    assert daemon.send(TEXT[:3]) == stored(daemon, after=lost[-1].id)


def test_restore_keeps_what_it_replaces_as_a_home_and_leaves_the_users_files(daemon, tmp_path, toy_parser):
    toy_parser.save(tmp_path / "toy")
    daemon.start().send(TEXT[:10])
    daemon.run("backup", tmp_path / "saved")
    with daemon.client() as client:
        client.load(tmp_path / "toy")
        client.export(daemon.home.models / "mine.model")
    before = stored(daemon)
    assert "stop" in daemon.run("restore", tmp_path / "saved", code=1).stderr
    daemon.kill()
    told = daemon.run("restore", tmp_path / "saved").stderr
    (aside,) = map(Daemon, daemon.home.path.glob("replaced-*"))
    assert str(aside.home.path) in told and [path.name for path in daemon.home.models.iterdir()] == ["mine.model"]
    try:
        assert stored(aside.start()) == before
    finally:
        aside.kill()


def test_a_bad_backup_restores_nothing(daemon, tmp_path):
    daemon.start().send(TEXT)
    daemon.run("backup", tmp_path / "saved")
    daemon.run("stop")
    content, saved = daemon.home.database.read_bytes(), tmp_path / "saved" / "cascadeparse.db"
    assert "not a backup" in daemon.run("restore", tmp_path, code=1).stderr
    assert "home itself" in daemon.run("restore", daemon.home.path, code=1).stderr
    for damaged in (content[:100_000] + bytes(50_000) + content[150_000:], content[:50_000], b"junk" * 100):
        saved.write_bytes(damaged)
        daemon.run("restore", saved.parent, code=4)
        assert daemon.home.database.read_bytes() == content


def test_on_another_machine_a_backup_starts_with_its_gold_and_keys_and_new_ids(daemon, other, tmp_path, address):
    daemon.run("keygen", "laptop", "-o", tmp_path / "laptop.key")
    for gold in (daemon.home.path / "near.mrg", tmp_path / "far.mrg"):
        gold.write_text("(S (N boats) (V sink))\n")
    daemon.home.config.write_text(f"listen = '{address}'\ngold = 'near.mrg'\n[streams.a]\ngold = '../far.mrg'\n")
    kept = daemon.start().send(TEXT[:10])
    daemon.run("backup", tmp_path / "saved")
    lost = daemon.send(TEXT[10:500])
    daemon.kill()
    shutil.rmtree(daemon.home.path)
    (tmp_path / "far.mrg").unlink()

    other.run("restore", tmp_path / "saved")
    assert stored(other.start()) == kept
    other.run("parse", "--address", address, "--key", tmp_path / "laptop.key", input="Let me in.")
    assert [record.text for record in stored(other, after=lost[-1].id)] == ["Let me in."]

    other.run("stop")
    (other.home.authorized_keys / "laptop.key").unlink()
    other.run("restore", tmp_path / "saved")
    assert list(other.home.authorized_keys.iterdir()) == []


def test_an_empty_folder_is_filled_where_it_is(daemon, tmp_path, monkeypatch):
    records = daemon.start().send(TEXT[:3])
    for name in ("linked", "here", "mounted/lost+found"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "link").symlink_to("linked")
    (tmp_path / "dangling").symlink_to("new")
    monkeypatch.chdir(tmp_path / "here")
    for given, folder in (("../link", "linked"), (".", "here"), ("../mounted", "mounted"), ("../dangling", "new")):
        daemon.run("backup", given)
        assert Daemon(tmp_path / folder).sql("SELECT text FROM sentences ORDER BY id") == [
            (record.text,) for record in records
        ]
        assert not list((tmp_path / folder).glob(".*")) and not (tmp_path / folder).stat().st_mode & 0o077
    assert "exists already" in daemon.run("backup", ".", code=1).stderr
