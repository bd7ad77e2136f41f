"""Cleaning, and the features that every small model shares."""
