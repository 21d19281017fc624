"""What the command line lists in its help. It stands apart so that `--help` needs no NumPy."""

ALGORITHMS = ("guided", "ts", "ts-rw", "ts-hw", "spea", "mogls")
BACKENDS = ("auto", "cuda", "cpu", "numpy")
SCORE_NAMES = ("tchebycheff", "tchebycheff-ratio", "weighted-ratio")
REPAIRS = ("drop", "fill")
CHECKPOINT_SECONDS = 30.0  # little is lost, and saving takes a small share of a run
SHAPE_NAMES = (
    *("uniform", "weak", "bazgan-a", "bazgan-c", "bazgan-d", "chu-beasley"),
    *("lumpy", "money", "heavy", "years", "single", "plan", "ratings", "value-cost", "three"),
    *("crews", "covering", "packing", "assignment", "suite"),
    *("facilities", "release", "chains", "river", "districts", "city", "squad", "exam"),
    *("requires", "links", "options", "regions", "lineup", "cashflow", "targets", "count"),
)
