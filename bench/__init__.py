"""Measures Ebb beside Linux. docs/performance.md gives the method; `make bench` runs it."""
