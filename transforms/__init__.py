"""Beam transforms, one per stage, each a thin wrapper of a plain function."""

from transforms import coders  # noqa: F401 (it registers the coder that every stage uses)
