"""Reads any table or nested document of comments, by working out how it is built.

file → records → a layout for each kind of record → entries → linked entries → rows
"""
