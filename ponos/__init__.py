"""Measure and predict PONOS: the share of a comment's replies that condemn it."""
