"""Damage each byte of a saved fit in turn, and count what opening it does.

    python tests/benchmarks/flipped_bytes.py [STEP]

Every STEP-th byte is replaced by a seeded random other value. A crash or a hang ends the script
with a traceback, and a file that opens with other contents ends it with an assertion.
"""

import faulthandler
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

import netframe as nf
from netframe.store.files import read_tree
from netframe.store.tree import checksum, encode

SAMPLE = Path(__file__).parents[1] / "samples" / "format-1" / "shared.h5"


def contents(path):
    return checksum(encode(read_tree(path, ("fit",))[1]), "")


def main(step=1, sample=SAMPLE):
    faulthandler.enable()
    warnings.simplefilter("error")
    whole, truth, outcomes = Path(sample).read_bytes(), contents(sample), Counter()
    masks = np.random.default_rng(0).integers(1, 256, len(whole))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "damaged.h5")
        for place in range(0, len(whole), int(step)):
            damaged = bytearray(whole)
            damaged[place] ^= masks[place]
            path.write_bytes(damaged)
            faulthandler.dump_traceback_later(30, exit=True)
            try:
                assert contents(path) == truth, place
                outcomes["opened unchanged: the byte is unused"] += 1
            except nf.NetframeError:
                outcomes["refused"] += 1
    faulthandler.cancel_dump_traceback_later()
    print(f"{len(whole):,} bytes, {outcomes.total():,} tried: {dict(outcomes)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
