"""Brakeline's Beam transforms, in the order in which they are composed. Elements are `(key, value)`."""

from transforms.elements import Chunk, Files
from transforms.find import FindFiles
from transforms.group import GroupByVehicle
from transforms.measure import MeasureRuns
from transforms.rows import Rows
from transforms.score import ScoreVehicles
from transforms.summarise import SummariseProgramme
from transforms.tables import MeasureTables
from transforms.validate import ValidateRuns

__all__ = [
    "Chunk",
    "Files",
    "FindFiles",
    "GroupByVehicle",
    "MeasureRuns",
    "MeasureTables",
    "Rows",
    "ScoreVehicles",
    "SummariseProgramme",
    "ValidateRuns",
]
