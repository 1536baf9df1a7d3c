import pytest

from limbload.compile.errors import LimbloadError
from limbload.edge.store.database import open_to_write
from limbload.edge.store.reader import StoreReader
from limbload.edge.store.recovery import recover, set_aside
from limbload.edge.store.writer import StoreWriter
from tests.support.stores import query, walk, write_store

STEPS = 4000


@pytest.fixture
def store(tmp_path):
    return write_store(tmp_path / "odd name?#%.db", walk(10, STEPS))


def overwrite(path, offset, size=4096):
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(b"\xa5" * size)


def scribble(path):
    overwrite(path, path.stat().st_size // 8192 * 4096)


def cut_short(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def make_foreign(path):
    path.unlink()
    query(path, "CREATE TABLE recipes (name)")


@pytest.mark.parametrize("opener", [StoreReader, StoreWriter])
@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda path: query(path, "PRAGMA user_version = 99"), "version 99, from a newer"),
        (scribble, "is damaged .* limbload recover"),
        (cut_short, "is damaged .* limbload recover"),
        (lambda path: overwrite(path, 0, 100), "not a limbload store"),
        (lambda path: path.write_text("time_s\n1\n"), "not a limbload store"),
        (lambda path: path.write_text("x"), "not a limbload store"),
        (make_foreign, "another program's database"),
    ],
)
def test_an_unusable_file_is_named_and_left_alone(store, opener, spoil, words):
    spoil(store)
    before = store.read_bytes()
    with pytest.raises(LimbloadError, match=words):
        opener(store)
    assert store.read_bytes() == before


def test_reading_creates_nothing(store):
    with pytest.raises(LimbloadError, match="does not exist"):
        StoreReader(store.with_name("typo.db"))
    with StoreReader(store):
        pass
    assert list(store.parent.iterdir()) == [store]


def test_a_store_killed_at_birth_reads_as_empty_and_can_be_used(tmp_path):
    path = tmp_path / "store.db"
    path.touch()
    with StoreReader(path) as reader:
        assert list(reader.days()) == []
    write_store(path, walk(0, 2))
    assert query(path, "SELECT count(*) FROM steps") == [(2,)]


def test_every_commit_is_synced(store):
    connection = open_to_write(store)
    assert connection.execute("PRAGMA synchronous").fetchone() == (2,)
    assert connection.execute("PRAGMA journal_mode").fetchone() == ("wal",)
    connection.close()


def test_only_the_owner_can_read_a_store_or_its_side_files(store):
    store.chmod(0o644)
    for path in (store, store.with_name("new.db")):
        with StoreWriter(path) as writer:
            writer.describe({"label": "Patient A"})
            modes = [file.stat().st_mode & 0o777 for file in store.parent.iterdir()]
        assert len(modes) >= 4
        assert set(modes) == {0o600}


def test_a_second_writer_is_refused_under_any_name(store):
    link = store.with_name("link.db")
    link.symlink_to(store)
    with StoreWriter(store):
        for name in (store, link):
            with pytest.raises(LimbloadError, match=r"another monitor \(process \d+\)"):
                StoreWriter(name)
    with StoreWriter(link) as writer:
        assert writer.end_s > 0


@pytest.mark.parametrize(("spoil", "least_share"), [(scribble, 0.97), (cut_short, 0.35)])
def test_recovery_saves_the_steps_on_sound_pages(store, spoil, least_share):
    with StoreReader(store) as reader:
        original = {step.contact_s: step.metrics for step in reader.steps()}
    spoil(store)
    damaged = store.read_bytes()
    out = store.with_name("recovered.db")
    counts = recover(store, out)
    with StoreReader(out) as reader:
        steps = list(reader.steps())
        assert sum(day.totals.steps for day in reader.days()) == len(steps) == counts["steps"]
    assert len(steps) >= least_share * STEPS
    assert all(step.metrics == original[step.contact_s] for step in steps)
    assert store.read_bytes() == damaged
    assert out.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("table", ["anchors", "sessions", "models"])
def test_steps_outlive_the_loss_of_a_small_table(store, table):
    ((page,),) = query(store, f"SELECT rootpage FROM sqlite_master WHERE name = '{table}'")
    overwrite(store, (page - 1) * 4096)
    recover(store, store.with_name("recovered.db"))
    with StoreReader(store.with_name("recovered.db")) as reader:
        assert sum(day.totals.steps for day in reader.days()) == STEPS


def test_recovery_overwrites_nothing(store):
    with pytest.raises(LimbloadError, match="never overwritten"):
        recover(store, store)


def test_setting_aside_twice_keeps_both(store):
    first = set_aside(store)
    second = set_aside(write_store(store, walk(0, 2)))
    counts = [query(path, "SELECT count(*) FROM steps") for path in (first, second)]
    assert counts == [[(STEPS,)], [(2,)]]
    assert not store.exists()
