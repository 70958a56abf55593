"""TOML or flags to a frozen, valid Spec. Units and decibels end here."""
