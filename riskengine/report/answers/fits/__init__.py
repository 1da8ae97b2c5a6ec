"""The description of each fit."""
