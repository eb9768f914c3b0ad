"""The two places where elements meet. They are all that differs between a batch and a stream.

In a stream each element is already a whole update, and local streaming runners never emit from a shuffle.
So there a group is the element alone.
"""

from typing import Any

import apache_beam as beam


def group(keyed: Any, streaming: bool) -> Any:
    if streaming:
        key, value = keyed.element_type.tuple_types
        return keyed | beam.MapTuple(_alone).with_output_types(
            beam.typehints.KV[key, beam.typehints.List[value]]
        )
    return keyed | beam.GroupByKey()


def combine(keyed: Any, combiner: beam.CombineFn, streaming: bool) -> Any:
    if streaming:
        alone = beam.MapTuple(lambda key, value: (key, combiner.apply([value])))
        return keyed | alone.with_output_types(keyed.element_type)
    return keyed | beam.CombinePerKey(combiner)


def _alone(key: Any, value: Any) -> tuple[Any, list[Any]]:
    return key, [value]
