"""A short soak: each kind of change and mishap once, and a few more at random."""

from benchmarks.soak import soak


def test_every_step_leaves_a_whole_release_and_the_last_equals_a_fresh_run(tmp_path):
    taken = soak(tmp_path, steps=22, seed=1)
    assert (len(taken), taken.total()) == (18, 22)
