"""Beam transforms, one per stage, each a thin wrapper of a plain function."""
