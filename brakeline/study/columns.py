"""Columns that several tables of the study and of programme health share."""

from brakeline.schema import CASE, COUNT, FLAG, TEXT, Columns

POINTS_BASES = ("provisional", "published", "user")

PROTOCOL: Columns = {"protocol": CASE["protocol"]}
SYSTEM: Columns = {"system": CASE["system"]}
STRATEGY: Columns = {"strategy": (TEXT, "`single`, `single_unchecked`, `coarse` or `coarse_single`")}
YEAR_OR_ALL: Columns = {"fiscal_year": (COUNT, "from 1 April; null for all years")}
ANY_SIMULATED: Columns = {"simulated": (FLAG, "some or all of it is simulated")}
SUMMARY_LABELS: Columns = {
    "points_basis": (TEXT, "`provisional`, `published` or `user`; several are joined by `;`")
} | ANY_SIMULATED
