"""The domain of Brakeline: rules, readers, measuring, scoring, the study and the store. It has no Beam."""

__version__ = "0.2.0"
