"""Dynamic programming for models that fall apart. It runs on the host, and so has no twin."""
