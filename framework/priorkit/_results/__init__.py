"""The record of a run, and its tables and files."""
