"""Find which column a heading names, in our words or the official forms'."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from functools import lru_cache

from brakeline.io.text import fold, narrow
from brakeline.io.units import factor, split_unit

_OTHER_NAMES = {
    "vehicle_id": "vehicle|車両ID|車両番号|車両|試験自動車|試験車両",
    "name": "vehicle name|model name|車名|車両名|通称名|車名・型式|車名・型式(通称名)"
    "|Model/Type (Model Name)",
    "protocol": "プロトコル|試験種別|試験の種類|試験項目|試験方法",
    "lighting": "街灯|街灯の有無|街灯有無|街灯条件|照明|照明条件",
    "scenario": "test scenario|シナリオ|試験シナリオ",
    "system": "システム|装置|試験区分|AEBS/FCWS",
    "test_speed_kph": "速度条件|試験速度|試験車速|velocity conditions|velocity condition|speed condition",
    "variant": "partial test|部分評価|部分評価試験|バリアント",
    "attempt": "試験回数|回数|number of tests",
    "test_date": "date|試験年月日|試験日|日付|実施日|Test date (YYYY/MM/DD)",
    "outcome": "回避可否|衝突回避の有無|結果|試験結果|avoided or not",
    "initial_speed_kph": "初期速度|初期速度差|initial velocity|initial velocity difference",
    "impact_speed_kph": "衝突速度|衝突時速度|衝突時相対速度|speed at collision|relative speed at collision",
    "speed_reduction_kph": "速度低減量|velocity reduction amount|velocity reduction",
    "reduction_rate": "速度低減率|velocity reduction rate",
    "median_rate": "速度低減率中央値|velocity reduction rate median",
    "warning_lead_s": "警報から衝突まで|warning to contact",
    "points": "配点|点数|得点",
    "basis": "根拠",
    "review": "審査",
    "driven_on": "走行日",
    "track": "place|場所|試験場所|試験場|テストコース|試験路",
    "run_id": "run|run no|run number|走行ID|走行番号|試験番号|走行No|試験No|ランID|ラン番号",
    "file": "file name|path|log file|data file|ファイル|ファイル名"
    "|データファイル|データファイル名|ログファイル|ログファイル名",
    "started_at": "試験日時|開始日時|日時",
    "start_time": "time|開始時刻|時刻|開始時間|試験時刻",
    "width_mm": "overall width|overall width of vehicle|全幅|車両全幅|車幅",
    "has_fcws": "FCWS機能の有無|FCWS function availability",
    "un_r152_02": "UN-R152-02適合状況|UN-R152-02適合|UN-R152-02 conformance status",
    "type_designated_on": "型式指定日|型式指定を受けた日|型式指定を受けた日付|date of type designation",
    "manufactured_on": "完成検査終了日|end date of completion inspection",
    "light_freight": "軽貨物",
    "scenario_order": "試験シナリオの実施順|試験シナリオの順番|試験順|order of test scenarios",
    "robot_travel_mm": "ペダル踏み込み量|pedal stroke amount",
    "robot_speed_mmps": "踏み込み速度|depression speed",
    "robot_force_n": "ペダル踏力|pedal force",
    "brake_temp_c": "brake temperature|ブレーキ温度|制動前ブレーキ温度|brake temperature before braking",
    "air_temp_c": "air temperature|ambient temperature|気温|外気温",
    "wind_speed_mps": "風速",
    "visibility_km": "視程",
    "weather": "天候|天気",
    "collision_point_pct": "set collision point|設定衝突ポイント|衝突ポイント|ラップ率",
    "target_set_speed_kph": "target speed|ターゲット速度|ターゲット設定速度|試験用ターゲット速度",
    "ambient_lx": "illuminance|照度|試験時の照度",
    "test_mass_kg": "試験時質量|試験時重量",
    "delivery_mass_kg": "納車時質量|納車時重量",
    "foul_reason": "無効理由|ファウル理由|ファール理由|無効の理由",
    "target_kind": "ターゲット種別|ダミー種別",
    "decision": "判断|審査結果|処置",
    "reason": "理由",
    "reviewer": "確認者|審査者|判定者|reviewed by",
    "reviewed_on": "確認日|審査日|判定日|review date",
    "video": "映像|動画|video link|video url",
    "model_type": "型式",
    "frame_number": "車台番号",
    "sensor_system": "センサー方式",
    "fcws_signals": "FCWS機能の仕様|specifications of FCWS function",
    "activation_timing": "作動開始タイミングの手動設定|manual setting of activation start timing",
}
_NO_SLIPS = ("manufacturer", "simulator", "starttimes")  # words in their own right
# The form's footnote mark and its letters for the arithmetic: (*), (a), (c)=(a)-(b).
_FORM_MARKS = re.compile(r"\([*a-d]\)(?:=\([a-d]\)[-/]\([a-d]\))?|[*※]|\((?:必須|任意)\)")
_NUMBERING = re.compile(r"^\(\d\d?\) ?")  # of the form's items, as in (3) FCWS 機能の有無


class Headings:
    """The columns that one kind of sheet may have, each with its unit."""

    def __init__(self, units: Mapping[str, str]) -> None:
        self.units = units
        self._names: dict[str, str] = {}
        for name, unit in units.items():
            bare = "_".join(word for word in name.split("_") if not factor(word, unit)) or name
            spellings = [name, bare, *filter(None, _OTHER_NAMES.get(name, "").split("|"))]
            spellings += _speed_range_names(name)
            spellings += [
                spelling + suffix for spelling in spellings for suffix in {unit, unit.replace("/", "")}
            ]
            self._names |= dict.fromkeys(map(fold, spellings), name)
        self.find = lru_cache(maxsize=65536)(self._find)

    def _find(self, heading: str) -> tuple[str, str] | None:
        """Give the column's name and the heading's unit, if any. A heading may be in two languages."""
        if len(heading) > 200:
            return None
        text = _FORM_MARKS.sub("", narrow(heading)).lstrip("# ")
        text = _NUMBERING.sub("", text)
        for part in (text, *re.split(r"\n| / ", text)):
            title, unit = split_unit(part.strip())
            if name := self._names.get(fold(title)):
                return name, unit if self.units[name] else ""
        return None

    def resembles(self, heading: str, likeness: float) -> str | None:
        """Name the column that an unknown heading looks like a misspelling of."""
        title = fold(split_unit(narrow(heading[:200]))[0])
        names = {spelling.replace("-", ""): name for spelling, name in self._names.items()}
        close = get_close_matches(title.replace("-", ""), names, n=1, cutoff=likeness)
        return names[close[0]] if close and title not in _NO_SLIPS else None


def _speed_range_names(name: str) -> list[str]:
    """Give the form's words for a declared speed, such as `AEBS 試験開始速度 CBL`."""
    match = re.fullmatch(r"(start|end)_kph_(.+)_(\w+)", name)
    if not match:
        return []
    end, scenario, system = match.groups()
    japanese = "試験開始速度" if end == "start" else "試験終了速度"
    return [f"{system} {words} {scenario}" for words in (japanese, f"test {end} speed")]
