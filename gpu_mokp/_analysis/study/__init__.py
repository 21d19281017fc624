"""Instances x methods x seeds: planned from TOML, run once each, and written up."""
