"""Other ways to write our words: the official forms' Japanese and English, and look-alike marks."""

from brakeline.io.text import fold

PASS_MARK, NOT_DRIVEN_MARK = "passed", "not_tested"
_CIRCLES = "○|〇|◯|⭕|⚪|o"
_CROSSES = "×|✕|✖|✗|✘|☓|╳|❌|x"

_SPELLINGS = {
    "protocol": {
        "pedestrian_night": "対歩行者:夜間|対歩行者(夜間)|歩行者:夜間|歩行者(夜間)|夜間歩行者"
        "|夜間対歩行者|夜間|night|night pedestrian|pedestrian (night)",
        "pedestrian_day": "対歩行者:昼間|対歩行者(昼間)|歩行者:昼間|歩行者(昼間)|昼間歩行者|昼間対歩行者|昼間"
        "|day|day pedestrian|pedestrian (day)",
        "bicycle": "対自転車|自転車|car to bicycle",
        "car": "対車両|車両|car to car",
        "false_reaction": "誤作動|不要作動",
    },
    "system": {
        "AEBS": "AEB|AEBS試験|AEBS test|衝突被害軽減制動制御装置|衝突被害軽減ブレーキ"
        "|被害軽減ブレーキ|自動ブレーキ",
        "FCWS": "FCW|FCWS試験|FCWS test|衝突警報|前方衝突警報|衝突警報装置|警報",
    },
    "lighting": {
        "lit": "街灯あり|街灯有り|街灯有|街灯あり試験|あり|有り|有",
        "unlit": "街灯なし|街灯無し|街灯無|街灯なし試験|なし|無し|無",
    },
    "variant": {
        "base": "基準|基準評価|基準評価試験|基本",
        "wrap25": "ラップ率25%|ラップ25%|ラップ率25|wrap 25%",
        "wrap75": "ラップ率75%|ラップ75%|ラップ率75|wrap 75%",
        "fast": "8km/h|歩行速度8km/h|ターゲット速度8km/h",
        "child": "子供|子ども|こども|小児|子供ダミー|子どもダミー",
    },
    "target_kind": {
        "adult": "大人|成人|大人ダミー",
        "child": "子供|子ども|こども|小児|子供ダミー|子どもダミー",
    },
    "decision": {
        "void": "無効|ファール|ファウル",
        "accept": "有効|承認|採用|accepted",
        "correct": "訂正|修正|corrected",
    },
    "outcome": {
        "avoided": f"{_CIRCLES}|回避|衝突回避|avoidance|collision avoidance",
        "mitigated": "△|▲|∆|Δ|▵|速度低減|低減|軽減|velocity reduction|speed reduction",
        "not_activated": f"{_CROSSES}|不作動|不動作|非作動|未作動",
        PASS_MARK: "P|pass|パス|パス(回避扱い)",
        NOT_DRIVEN_MARK: "未実施|not implemented",
    },
    "yes or no": {
        "true": f"{_CIRCLES}|yes|y|t|1|on|wahr|vrai|はい|あり|有り|有|適合|available|conform|✓|✔",
        "false": f"{_CROSSES}|no|n|f|0|off|falsch|faux|いいえ|なし|無し|無|不適合|非適合|非対応"
        "|not available|incompatible",
    },
}
MEANINGS = {
    field: {fold(spelling): word for word, spellings in words.items() for spelling in spellings.split("|")}
    for field, words in _SPELLINGS.items()
}
