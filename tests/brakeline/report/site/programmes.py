"""A small programme whose every figure can be worked out by hand, and ways to read a site's files."""

import csv
import io
import json
import threading
from contextlib import contextmanager

from brakeline.report.site.live import LiveSite
from brakeline.report.site.server import Server
from brakeline.store.releases import Store
from tests.support import runs
from tests.support.jobs import SHEET_HEADER, put

MARKUP = '</script><img src=x onerror="window.hacked=1"><a href="#x">%{y}</a>&amp;'
FORMULA = '=HYPERLINK("#A1","x")'
ODD_ID = "../<b>車 1</b>&id=#?"
ODD_TRACK = "<b>north</b>"
# Lit CPF AEBS is worth 1, 2, 3 and 3 points at 30, 35, 40 and 50 km/h.
V1_POINTS = 1 + 2 + 3 + 0.35 * 3


def _csv(rows):
    text = io.StringIO()
    csv.writer(text).writerows(rows)
    return text.getvalue()


def write_by_hand(data):
    """V1 avoids at 30 and 40 km/h, so passes 35, is slowed at 50 and does nothing at 60.

    At 50.2 km/h (13.944 m/s), 8 m/s² from TTC 0.5 s (6.972 m) leaves 9.104 m/s: 32.8 km/h, a rate of 0.35.
    The other car is known from a sheet: at 30 km/h it avoids, then twice has a rate of 0.50.
    """
    put(
        data,
        "vehicles.csv",
        _csv([("vehicle_id", "name", "width_mm"), ("V1", MARKUP, 1800), (ODD_ID, FORMULA, 1800)]),
    )
    plan = [(30, 1.5), (30, 1.5), (40, 1.5), (40, 1.5), (50, 0.5), (50, 0.5), (60, None), (60, None)]
    for minute, (speed_kph, ttc_s) in enumerate(plan):
        log = runs.log("CPF", speed_kph, brake_ttc_s=ttc_s, minute=minute, track=ODD_TRACK)
        runs.write(data, f"r{minute}.parquet", log)
    wide = runs.log("CPF", 45, brake_ttc_s=1.5, minute=8, track=ODD_TRACK)
    wide["vut_y_m"][200:] = 0.08  # from 2.0 s, which is 1.0 s after the start
    runs.write(data, "wide.parquet", wide)
    put(data, "telemetry/broken.parquet", "not Parquet")
    put(data, "results/minutes.docx", "no result sheet")
    case = (ODD_ID, "pedestrian_night", "lit", "CPF", "AEBS", 30, "base")
    attempts = [(1, "avoided", ""), (2, "mitigated", 15), (3, "mitigated", 15)]
    rows = [(*case, attempt, "2022-06-01", outcome, 30, impact) for attempt, outcome, impact in attempts]
    put(data, "results/sheet.csv", SHEET_HEADER + _csv(rows))
    return data


def payload(script: bytes):
    return json.loads(script.removeprefix(b"brakeline.receive(").removesuffix(b");\n"))


def rows_of(table):
    return [dict(zip(table["columns"], row, strict=True)) for row in table["rows"]]


def walk(read):
    """Follow every reference from the index page, as a browser could. Gives each file by its path."""
    found = {"index.html": read("index.html"), "jobs.js": read("jobs.js")}

    def follow(path):
        found[path] = read(path)
        return payload(found[path]) if path.startswith(("data/", "traces/")) else None

    named = [
        word for word in found["index.html"].decode().split('"') if word.startswith(("assets/", "data/"))
    ]
    (programme,) = filter(None, map(follow, named))
    for path in programme["files"].values():
        follow(path)
    for vehicle in rows_of(programme["vehicles"]):
        own = follow(vehicle["file"])
        for path in [path for _, path in own["workbooks"]] + [s["trace"] for s in own["stories"].values()]:
            if path:
                follow(path)
    return found


@contextmanager
def serving(out, lang=None):
    with Server(LiveSite(Store(out), lang), 0) as server:
        thread = threading.Thread(target=server.serve_forever, kwargs={"poll_interval": 0.05})
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
