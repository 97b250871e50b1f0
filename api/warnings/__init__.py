"""Temporary speed restrictions that belong to a line."""
