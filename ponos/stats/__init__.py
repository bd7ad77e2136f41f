"""Measures, their intervals, and tables of them."""
