"""Whatever goes wrong in writing, the earlier file stays whole."""

import errno
import os
import stat
import subprocess
import sys

import numpy as np
import pytest

import netframe as nf
from netframe.base.files import replacing
from netframe.store.files import read_tree, write_tree

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX limits, modes and links")


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "out.h5").write_bytes(b"earlier")
    return tmp_path / "out.h5"


def test_the_target_changes_only_at_the_end(earlier):
    with replacing(earlier) as temporary:
        temporary.write_bytes(b"later")
        assert temporary.name == earlier.name and earlier.read_bytes() == b"earlier"
    assert earlier.read_bytes() == b"later"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_an_interruption_leaves_nothing_behind(earlier):
    with pytest.raises(KeyboardInterrupt), replacing(earlier) as temporary:
        temporary.write_bytes(b"half")
        raise KeyboardInterrupt
    assert earlier.read_bytes() == b"earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


def test_a_disk_that_is_found_full_only_on_flushing(earlier, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(nf.NetframeError, match="No space.*unchanged. Free some space"):
        write_tree(earlier, "fit", {"x": 1})
    assert earlier.read_bytes() == b"earlier"


LIMITED = """
import resource, signal, sys
import numpy as np
import netframe as nf
from netframe.store import hdf5
from netframe.store.files import write_tree

tree = {"small": {f"a{i}": i for i in range(30)}, "large": np.ones(50_000), "last": "text"}
signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[2]))
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
for size in map(int, sys.argv[3:]):
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, resource.getrlimit(resource.RLIMIT_FSIZE)[1]))
    try:
        write_tree(sys.argv[1], "fit", tree)
    except nf.NetframeError as error:
        print(error)
"""


def limited(path, handler, *sizes):
    command = [sys.executable, "-B", "-c", LIMITED, path, handler, *map(str, sizes)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@posix
def test_writes_that_fail_part_way(earlier):
    done = limited(earlier, "SIG_IGN", 0, 50, 3000, 20_000, 400_000)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("is unchanged. Free some space") == 5
    assert earlier.read_bytes() == b"earlier"
    assert list(earlier.parent.iterdir()) == [earlier]


@posix
def test_a_kill_part_way(earlier):
    assert limited(earlier, "SIG_DFL", 200_000).returncode < 0
    (half,) = earlier.parent.glob(".netframe-*/out.h5")
    assert half.stat().st_size == 200_000 and earlier.read_bytes() == b"earlier"
    write_tree(earlier, "fit", {"x": np.ones(2)})
    assert read_tree(earlier, ("fit",))[1]["x"].tolist() == [1, 1]


@posix
def test_permissions_and_links_are_kept(earlier):
    earlier.chmod(0o640)
    link = earlier.with_name("link.h5")
    link.symlink_to(earlier)
    with replacing(link) as temporary:
        temporary.write_bytes(b"later")
    assert link.is_symlink() and earlier.read_bytes() == b"later"
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o640


@posix
def test_a_pipe_is_not_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(nf.NetframeError, match="device or a pipe"):
        write_tree(tmp_path / "pipe", "fit", {})
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        (".", "is a folder"),
        ("new/", "is a folder"),
        ("absent/out.h5", "no folder"),
        ("x" * 300, "could not be written"),
        ("a\0b", "not a path"),
        ("", "not a path"),
        (None, "not a path"),
    ],
)
def test_places_that_cannot_be_written(tmp_path, monkeypatch, name, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(nf.NetframeError, match=message):
        write_tree(name, "fit", {})
    assert not list(tmp_path.iterdir())


def test_any_name_that_the_system_takes(tmp_path):
    path = tmp_path / f"설문 100% {'x' * 230}.h5"
    write_tree(path, "fit", {"x": 1})
    assert read_tree(path, ("fit",)) == ("fit", {"x": 1})
