"""How a stream's chunks are brought together, whatever their order and however often they come."""

import random
from contextlib import nullcontext
from dataclasses import dataclass

import apache_beam as beam
import polars as pl
from apache_beam.testing.util import assert_that, equal_to

from transforms import Chunk, collect
from transforms.collect import CollectParts, lane_of


@dataclass(frozen=True)
class Work:
    name: str
    is_over: bool = False

    def supervising(self):
        return nullcontext()

    def has_ended(self):
        return self.is_over


def part(key, name, parts):
    return key, Chunk({}, {}, None, parts, part=name)


def assert_collected(elements, groups):
    with beam.Pipeline("FnApiRunner") as pipeline:
        chunks = pipeline | beam.Create([None]) | beam.FlatMap(lambda _: elements)
        chunks.is_bounded = False
        whole = chunks | CollectParts()
        names = whole | beam.MapTuple(lambda key, group: (key, [chunk.part for chunk in group]))
        assert_that(names | beam.MapTuple(lambda key, parts: (key, sorted(parts, key=str))), equal_to(groups))


def test_each_key_is_given_once_and_whole_though_parts_are_mixed_and_repeated():
    shuffled, elements, groups = random.Random(1), [], []
    for number in range(60):
        key, names = ("day", number), [f"p{index}" for index in range(shuffled.randint(1, 6))]
        repeated = shuffled.choices(names[1:], k=4) if names[1:] else []
        elements += [part(key, name, len(names)) for name in names + repeated]
        groups.append((key, names))
    shuffled.shuffle(elements)
    assert_collected(elements, groups)


def test_a_repeated_part_does_not_stand_in_for_a_missing_one():
    assert_collected([part("k", "a", 2), part("k", "a", 2)], [])


def test_a_key_may_be_used_again_and_parts_need_no_name():
    assert_collected([part("k", None, 2)] * 4, [("k", [None, None])] * 2)


def test_only_the_parts_of_work_that_has_ended_are_forgotten(monkeypatch):
    monkeypatch.setattr(collect, "LANES", 1)
    keys = [(Work("ended", is_over=True), 0), (Work("running"), 0), "ordinary"]
    elements = [part(key, name, 2) for name in "ab" for key in keys]
    assert_collected(elements, [(key, ["a", "b"]) for key in keys[1:]])


def test_keys_are_spread_over_all_lanes():
    assert {lane_of((Work(f"job {number}"), 0)) for number in range(200)} == set(range(collect.LANES))


def test_a_chunks_size_is_that_of_its_tables_and_settings():
    chunk = Chunk({"rows": pl.DataFrame({"value": [0.5] * 1000})}, {"vehicles.csv": bytes(300)}, None, 1)
    assert beam.coders.registry.get_coder(Chunk).estimate_size(chunk) == 8 * 1000 + 300
