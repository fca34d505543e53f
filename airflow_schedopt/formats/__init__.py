"""Readers, importers and writers of files."""
