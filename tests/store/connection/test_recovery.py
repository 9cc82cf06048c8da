"""The embedded server's files: damage, a full disk, and the commands that look after them."""

import resource
import sys

import pytest
import redis
from structlog.testing import capture_logs

from tests.support.servers import eventually, run_command
from upgrade_service.operations.start import embedded_directory
from upgrade_service.store.connection import append_log, recovery
from upgrade_service.store.connection.embedded import embedded_server
from upgrade_service.store.errors import StoreError

WRITE = b"*1\r\n$5\r\nMULTI\r\n*3\r\n$3\r\nSET\r\n$1\r\nc\r\n$1\r\n3\r\n*1\r\n$4\r\nEXEC\r\n"


def keys(directory, **writes):
    with embedded_server(directory) as url, redis.Redis.from_url(url) as client:
        for name, value in writes.items():
            client.set(name, value)
        return b"".join(sorted(client.keys())).decode()


@pytest.fixture
def data(tmp_path):
    keys(tmp_path / "data", a=1, b=2)
    return tmp_path / "data"


@pytest.mark.parametrize("zeros", [0, 4096])
def test_a_write_cut_at_any_byte_is_torn(tmp_path, zeros):
    file = tmp_path / "log"
    for length in range(1, len(WRITE)):
        file.write_bytes(WRITE + WRITE[:length] + bytes(zeros))
        assert append_log.find_damage(file) == (file, len(WRITE), length + zeros, True)


def test_a_log_of_zeros_is_torn_and_a_word_of_the_wrong_length_is_not(tmp_path):
    file = tmp_path / "log"
    file.write_bytes(bytes(99))
    assert append_log.find_damage(file) == (file, 0, 99, True)
    file.write_bytes(WRITE + WRITE.replace(b"SET", b"SETX"))
    assert append_log.find_damage(file) == (file, len(WRITE), len(WRITE) + 1, False)


@pytest.mark.parametrize("tail", [bytes(4096), WRITE[:30] + bytes(99), b"*"], ids=len)
def test_a_start_sets_a_torn_tail_aside(data, tail):
    with append_log.newest_file(data).open("ab") as log:
        log.write(tail)
    with capture_logs() as logged:
        assert keys(data) == "ab"
    assert [file.read_bytes() for file in data.glob("cut-*")] == [tail]
    assert logged[0]["event"] == "embedded.log_cut"


def test_damage_before_whole_writes_is_cut_only_on_request(data):
    file = append_log.newest_file(data)
    file.write_bytes(damaged := file.read_bytes() + bytes(50) + WRITE)

    with pytest.raises(StoreError, match=r"Bad file format.*upgrade-service repair") as refusal:
        keys(data)
    assert "check-aof" not in str(refusal.value)
    assert "--discard" in run_command("repair", UPGRADE_DATA_DIR=data).stderr
    assert file.read_bytes() == damaged

    assert run_command("repair", "--discard", UPGRADE_DATA_DIR=data).returncode == 0
    [kept] = data.glob("cut-*")
    assert file.read_bytes() + kept.read_bytes() == damaged
    assert keys(data) == "ab"


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_a_server_that_cannot_write_says_why_and_comes_back_more_slowly(data):
    def pid():
        try:
            client.ping()  # INFO answers while the server is still loading, and SET does not
            return client.info("server")["process_id"]
        except redis.RedisError:
            return None

    with capture_logs() as logged, embedded_server(data) as url:
        client = redis.Redis.from_url(url)
        for _ in range(2):
            resource.prlimit(eventually(pid), resource.RLIMIT_FSIZE, (1000, 1000))
            with pytest.raises(redis.ConnectionError):
                client.set("c", "x" * 2000)
        eventually(pid)
        assert sorted(client.keys()) == [b"a", b"b"]
        client.close()
    endings = [line for line in logged if line["event"] == "embedded.ended"]
    assert [line["restart_in_seconds"] for line in endings] == [0.5, 1]
    assert all("write" in line["cause"] for line in endings)


def test_a_restore_keeps_the_store_that_it_replaces(data, tmp_path):
    with embedded_server(data):
        assert run_command("backup", tmp_path / "one.rdb", UPGRADE_DATA_DIR=data).returncode == 0
    keys(data, c=3)

    assert run_command("restore", tmp_path / "one.rdb", UPGRADE_DATA_DIR=data).returncode == 0

    assert keys(data) == "ab"
    assert [keys(kept) for kept in data.glob("replaced-*")] == ["abc"]


def test_nothing_is_overwritten_by_a_backup_or_a_bad_snapshot(data, tmp_path):
    recovery.back_up(data, file := tmp_path / "one.rdb")
    with pytest.raises(StoreError, match="exists"):
        recovery.back_up(data, file)
    with pytest.raises(StoreError, match="no store"):
        recovery.back_up(tmp_path / "elsewhere", tmp_path / "two.rdb")
    with pytest.raises(StoreError, match="no directory"):
        recovery.back_up(data, tmp_path / "elsewhere/two.rdb")
    for bad in (file.read_bytes()[:-12], b""):
        file.write_bytes(bad)
        with pytest.raises(StoreError, match=r"does not load|not a snapshot"):
            recovery.restore(data, file)
    assert keys(data) == "ab"


def test_a_store_that_repair_cannot_mend_calls_for_a_backup(data):
    [base] = data.glob("*/*.base.*")
    base.write_bytes(b"junk")
    with pytest.raises(StoreError, match="restore a backup"):
        recovery.repair(data, discard=True)


def test_the_embedded_store_is_not_taken_for_the_one_that_a_url_names(tmp_path):
    with pytest.raises(StoreError, match="UPGRADE_REDIS_URL names another"):
        embedded_directory({"UPGRADE_REDIS_URL": f"unix://{tmp_path}/socket"})
