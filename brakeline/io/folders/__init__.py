"""Folders of files, wherever they are kept."""
