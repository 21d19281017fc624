"""One run of a search: where it computes, when it stops, and what it saves and returns."""
