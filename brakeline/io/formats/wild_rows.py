"""Mark the rows with a wild time in a log that comes in pieces, just as if it had come whole."""

import numpy as np
import pyarrow as pa

from brakeline.io.formats.row_runs import RunKey, rows_by_run, with_filled_keys
from brakeline.io.row_messages import WILD, row_messages, with_row_messages
from brakeline.io.wild_times import MOST_IN_A_ROW, count_undecided, find_wild, wild_time
from brakeline.model.batch import Floats

_REMEMBERED = 16  # good times of each run, from which its usual step is told
_LONGEST_WAIT_ROWS = 10 * MOST_IN_A_ROW  # a run that has had no row for so long has ended


class WildRows:
    """Holds back the rows after an odd step of the clock, until the next ones show whether it was wild."""

    def __init__(self, is_of_day: bool) -> None:
        self._is_of_day = is_of_day
        self._held: pa.Table | None = None
        self._last_keys: dict[str, str] = {}
        self._recent_s: dict[RunKey, Floats] = {}

    def take(self, table: pa.Table, is_last: bool) -> pa.Table:
        """Take the next rows, and give those that are settled, with a `_wild` column if any is wild."""
        if self._held is not None:
            table = pa.concat_tables([self._held, table], promote_options="default")
        time_s, wild = table["time_s"].to_numpy(), row_messages(table, WILD)
        is_timed = np.isfinite(time_s)
        is_timed[list(wild)] = False
        keys = with_filled_keys(table, dict(self._last_keys))
        settled, good_rows = table.num_rows, {}
        for key, rows in rows_by_run(keys, table.num_rows):
            if not len(rows := rows[is_timed[rows]]):
                continue
            recent_s = self._recent_s.get(key, time_s[:0])
            own_s = np.concatenate([recent_s, time_s[rows]])
            ends = is_last or rows[-1] < table.num_rows - _LONGEST_WAIT_ROWS
            is_wild = find_wild(own_s, is_of_day=self._is_of_day, begins=not len(recent_s), ends=ends)
            if not ends and (undecided := count_undecided(own_s, is_wild, self._is_of_day)):
                settled = min(settled, int(rows[max(len(rows) - undecided, 0)]))
            is_wild = is_wild[len(recent_s) :]
            wild |= {row: wild_time(time_s[row], self._is_of_day) for row in rows[is_wild].tolist()}
            good_rows[key] = rows[~is_wild]
        for key, rows in good_rows.items():
            newest_s = time_s[rows[rows < settled][-_REMEMBERED:]]
            self._recent_s[key] = np.append(self._recent_s.get(key, []), newest_s)[-_REMEMBERED:]
        if settled:
            self._last_keys = {name: text[settled - 1].as_py() for name, text in keys.items()}
        self._held = table.slice(settled) if settled < table.num_rows else None
        settled_wild = {row: text for row, text in wild.items() if row < settled}
        return (
            with_row_messages(table.slice(0, settled), WILD, settled_wild)
            if wild
            else table.slice(0, settled)
        )
