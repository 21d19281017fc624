"""The last steps of the default search: filling its selections, and writing them out."""
