"""Suites as a user saves them."""

import json

from tests.support.jobs import put


def expect(kind, effect=None, check=None, **arguments):
    meta = {name: value for name, value in (("effect", effect), ("check", check)) if value}
    return {"type": f"expect_{kind}", "kwargs": arguments, "meta": meta}


def suite_json(*expectations, name="lab", table="runs", **more):
    return json.dumps({"name": name, "meta": {"table": table}, "expectations": expectations, **more})


def put_suite(data, *expectations, name="lab", **more):
    put(data, f"expectations/{name}.json", suite_json(*expectations, name=name, **more))
