"""Forecasts which threads will turn hostile, and how badly (Liu, Guberman, Hemphill, Culotta)."""
