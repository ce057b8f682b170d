"""Checks that look across rows and tables."""
