"""What leaves the pages: saved charts and tables, and a maker's pack."""

import io
import struct
import zipfile
from xml.etree import ElementTree

import openpyxl
import pytest

from brakeline.report.site.handover import write_pages
from brakeline.report.site.plots import plots
from brakeline.report.tables import Tables
from brakeline.store.releases import open_release
from tests.brakeline.report.site.programmes import FORMULA, MARKUP, ODD_ID
from tests.brakeline.report.site.reader import on_disk, reading
from tests.support import runs
from tests.support.jobs import brakeline, put, run
from tests.support.track_day import avoided

LINKS = {
    "https://videos.example/a?t=3": True,
    "HTTP://videos.example/b": True,
    "../videos/走行 3.mp4": False,
    "javascript:window.hacked=1//.mp4": False,
    "data:text/html,a.mp4": False,
    "file:///C:/videos/a.mp4": False,
    "C:\\videos\\a.mp4": False,
    "\\\\server\\videos\\a.mp4": False,
    "//videos.example/a": False,
    "camera two": False,
}


def svg_text(content):
    return " ".join(ElementTree.fromstring(content).itertext())


@pytest.fixture(scope="module")
def two_makers(tmp_path_factory):
    """OURS and THEIRS share a file. OURS is reviewed and signed, and then one of its logs is replaced."""
    folder = tmp_path_factory.mktemp("two-makers")
    data, out = folder / "data", folder / "out"
    put(data, "vehicles.csv", "vehicle_id,name,width_mm\nOURS,Aqua,1800\nTHEIRS,Aqua Rival,1800\n")
    logs = [avoided(n, vehicle_id=who, run_id=f"n{n}") for n, who in enumerate(["OURS", "THEIRS", "OURS"])]
    runs.write(data, "OURS and THEIRS.parquet", *logs)
    runs.write(data, "touch.parquet", avoided(3, 40, vehicle_id="OURS"))
    rows = [
        'OURS,n0,void,"<b>dummy</b> fell, as for THEIRS (Aqua Rival)",lead,2023-09-02,,,',
        "OURS,touch,correct,the video shows a touch,lead,2023-09-03,mitigated,10.0,https://videos.example/t",
        *(f'THEIRS,n1,accept,seen,lead,2023-09-{10 + n},,,"{video}"' for n, video in enumerate(LINKS)),
    ]
    header = "vehicle_id,run_id,decision,reason,reviewer,reviewed_on,outcome,impact_speed_kph,video"
    put(data, "reviews.csv", "\n".join([header, *rows]))
    run(data, out)
    assert brakeline("sign", "OURS", "--by", "chief", "--force", "--out", out) == 0
    runs.write(data, "touch.parquet", avoided(3, 40, vehicle_id="OURS", speed_kph=40.4))
    run(data, out, "--report")
    return out


def test_reviews_and_signatures_show_wherever_the_run_or_result_does(browser, two_makers):
    with reading(browser, on_disk(two_makers)) as reader:
        corrected = "Corrected by lead on 2023-09-03: the video shows a touch Video"
        reader.open("runs", review="correct")
        assert reader.rows("#runs")[0][-3:] == [f"✓Valid {corrected}", "△ Mitigated measured ○ 1.00", "0.75"]
        reader.follow("#runs a:text-is('touch')")
        assert corrected in reader.text(".callout")
        assert "As measured: Valid · ○ Avoided · initial 40.4 km/h · rate 1.00" in reader.text(".callout")
        assert "The log has changed since this review" in reader.text(".callout")

        reader.open("overview")
        reader.follow(".callout:has-text('changed since they were signed') a")
        assert "Changed since signed Signed by chief" in reader.text("#signatures")
        assert "before the assessment was finished" in reader.text("#signatures")
        assert reader.rows("#vehicle-reviews")[0][2] == "<b>dummy</b> fell, as for THEIRS (Aqua Rival)"

        reader.open("vehicle", id="THEIRS")
        live = reader.page.locator("#vehicle-reviews a.video").evaluate_all("all => all.map(a => a.title)")
        assert live == [video for video, is_live in LINKS.items() if is_live]
        assert [row[4] for row in reader.rows("#vehicle-reviews")][2:] == [f"Video: {v}" for v in LINKS][2:]


def test_a_makers_pack_opens_by_itself_and_holds_no_other_vehicle(browser, two_makers, tmp_path):
    index, *drawn = write_pages(Tables(open_release(two_makers), ["OURS"]), tmp_path, "ja")
    case = "OURS_pedestrian_night_lit"
    assert [plot.stem for plot in drawn] == [f"{case}_rates", f"{case}_CPF_AEBS_30", f"{case}_CPF_AEBS_40"]
    assert "touch: 有効, 速度低減, 0.75, 審査済み" in svg_text(drawn[2].read_bytes())

    contents = {str(path): path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    for book in [path for path in contents if path.endswith(".xlsx")]:
        with zipfile.ZipFile(book) as archive:
            contents |= {f"{book}/{name}": archive.read(name) for name in archive.namelist()}
    assert any(b"dummy" in content and b"fell, as for" in content for content in contents.values())
    for word in (b"THEIRS", b"Rival", b'"n1"', b"telemetry/", str(two_makers.parent).encode()):
        assert [path for path, content in contents.items() if word in content] == [], word

    with reading(browser, index.as_uri()) as reader:
        with reader.drawing():
            reader.page.goto(reader.index)
        assert (reader.text("h1"), reader.text("nav")) == ("Aqua", "試験結果 走行")
        reader.follow(".attempts a:text-is('F')")
        assert "fell, as for […] ([…])" in reader.text(".callout")
        assert reader.charts_drawn() >= 2 and not reader.leaks()
        reader.open("quality")
        assert reader.text("h1") == "Not found"


@pytest.mark.parametrize(
    ("only", "text", "left"),
    [
        ("OURS", "Aqua, as AQUA RIVAL", "Aqua, as […]"),
        ("THEIRS", "Aqua Rival, as Aqua", "Aqua Rival, as […]"),
        ("THEIRS", "2023_ours.csv、OURSと同じ, four hours", "2023_[…].csv、[…]と同じ, four hours"),
    ],
)
def test_only_whole_names_of_other_vehicles_are_struck(two_makers, only, text, left):
    assert Tables(open_release(two_makers), [only]).without_others(text) == left


def test_a_programmes_plots_carry_their_labels(simulated):
    drawn = dict(plots(Tables(open_release(simulated)), japanese=False))
    for name in ("pedestrian_night_scores", "pedestrian_night_AEBS_errors"):
        assert "Simulated data · Provisional points" in svg_text(drawn[name])


def test_a_chart_is_saved_as_svg_and_png_with_its_labels(reader):
    reader.open("vehicle", id="V1")
    name, content = reader.download("figure [data-format=svg]")
    assert name == "brakeline-Rate-against-speed-Lit.svg"
    for words in ("Rate against speed", "Test speed (km/h)", "CPF AEBS", MARKUP, "Provisional points"):
        assert words in svg_text(content)
    _, picture = reader.download("figure [data-format=png]")
    assert picture.startswith(b"\x89PNG") and struct.unpack(">II", picture[16:24]) == (1968, 944)
    assert len(picture) > 30_000  # a blank one of this size takes under 10 kB


def test_a_table_is_saved_for_excel_with_numbers_as_numbers_and_text_as_text(reader):
    def saved(selector):
        _, content = reader.download(f"{selector} [data-format=xlsx]")
        return list(openpyxl.load_workbook(io.BytesIO(content)).active.iter_rows())

    reader.open("vehicles", lang="ja")
    _, labels, _, heads, *rows = saved("#vehicles")
    assert labels[0].value.startswith("暫定配点")
    assert [cell.value for cell in heads[:2]] == ["車両", "車名"]
    assert {(row[0].value, row[1].value, row[1].data_type) for row in rows} == {
        ("V1", MARKUP, "s"),
        (ODD_ID, FORMULA, "s"),
    }
    assert sorted((row[4].value, row[5].value) for row in rows) == [(0.5, 55), (14.1, 55)]

    reader.open("runs")
    reader.page.fill("#runs input", "V1 mitigated")
    assert [(row[0].value, row[-1].value) for row in saved("#runs")[4:]] == [("r5", 0.35), ("r4", 0.35)]
    reader.open("vehicle", id="V1")
    grid = [[cell.value for cell in row] for row in saved(".card:has(.grid)")[3:5]]
    assert [row[:4] for row in grid] == [
        ["km/h", 30, 35, 40],
        ["Lit · CPF AEBS", "○ 1.00", "P 1.00", "○ 1.00"],
    ]
