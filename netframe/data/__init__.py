"""Ids, tables, networks and formulas, and the join that brings them together."""
