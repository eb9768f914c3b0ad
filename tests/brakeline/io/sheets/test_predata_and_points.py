import pytest

from brakeline.errors import BrakelineError
from brakeline.io.sheets.points import read_points
from brakeline.io.sheets.predata import read_predata
from brakeline.model.case import Case
from brakeline.model.rules.load import load_rules
from brakeline.model.vehicle import Vehicle
from tests.support.sheets import SAVINGS

VEHICLES = {"007": Vehicle("007")}
CASE = "protocol,lighting,scenario,system,test_speed_kph"
NIGHT, CAR = Case("unlit", "CPF", "AEBS", 40), Case(None, "CCRm", "FCWS", 50)
ROWS = [["pedestrian_night", "街灯なし", "CPF", "AEBS", 40], ["car", "", "ccrm", "FCWS", "50km/h"]]


@pytest.mark.parametrize("saving", SAVINGS)
def test_predata_however_it_is_saved(saving):
    header = ["vehicle_id", *CASE.split(","), "speed_reduction_kph"]
    rows = [header, ["007", *ROWS[0], 12.5], ["007", *ROWS[1], 30], ["007", *ROWS[0][:-1], 45, ""]]
    suffix, content = SAVINGS[saving](rows)
    expected = {"007": {"pedestrian_night": {NIGHT: 12.5}, "car": {CAR: 30}}}
    assert read_predata(content, f"predata.{suffix}", load_rules(), VEHICLES) == expected


@pytest.mark.parametrize("saving", SAVINGS)
def test_points_however_they_are_saved(saving):
    suffix, content = SAVINGS[saving]([[*CASE.split(","), "points"], [*ROWS[0], 1.125], [*ROWS[1], 0.5]])
    expected = {"pedestrian_night": {NIGHT: 1.125}, "car": {CAR: 0.5}}
    assert read_points(content, f"points.{suffix}", load_rules()) == expected


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("7,car,,CCRs,AEBS,40,10", "cell A2.*Excel may have changed 007"),
        ("007,car,,CCRs,AEBS,4,1", "cell F2.*no case"),
        ("007,car,,CCRm,AEBS,50,50", "cell G2.*For an avoidance write 30"),
        ("007,car,,CCRs,AEBS,40,-1", "cell G2.*outside"),
        ("007,car,,CPF,AEBS,40,1", "cell D2.*CCRs"),
        ("007,car,lit,CCRs,AEBS,40,1", "cell C2.*Leave it blank"),
        ("007,pedestrian_night,,CPF,AEBS,40,1", "cell C2.*lighting is blank"),
        ("007,car,,CCRs,AEBS,40,10\n007,car,,CCRs,AEBS,40,11", "cell G3.*earlier row gives 10"),
    ],
)
def test_bad_predata_stops_the_job(rows, message):
    content = f"vehicle_id,{CASE},speed_reduction_kph\n{rows}".encode()
    with pytest.raises(BrakelineError, match=message):
        read_predata(content, "predata.csv", load_rules(), VEHICLES)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("car,,CCRs,AEBS,40,", "cell F2.*blank"),
        ("car,,CCRs,AEBS,42,1", "cell E2.*no case"),
        ("car,,CCRs,AEBS,40,1\ncar,,CCRs,AEBS,40,2", "cell F3.*earlier row"),
        ('car,,CCRs,AEBS,40,"1,000"', "cell F2.*could mean 1 or 1000"),
    ],
)
def test_bad_points_stop_the_job(rows, message):
    with pytest.raises(BrakelineError, match=message):
        read_points(f"{CASE},points\n{rows}".encode(), "points.csv", load_rules())
