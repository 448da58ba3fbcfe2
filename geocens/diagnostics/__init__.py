"""Checks of a fitted model, as tables that can plot themselves."""
