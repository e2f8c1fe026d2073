"""The files of a result folder."""

__all__ = [
    "ARRAYS",
    "EVENTS",
    "FIGURES",
    "FORMAT",
    "JOURNAL",
    "RECIPE",
    "RECORD",
    "REPORT",
    "SAMPLES",
    "SUMMARY",
]

FORMAT = 5  # of the record. Where a new one changes what is stored, migration.py needs a step

# What `read_results` reads.
RECORD = "record.json"  # all of a result but its arrays
ARRAYS = "arrays.npz"  # each search's spectrum and posterior samples, or a constraint's ln L

# What people and their scripts read.
SUMMARY = "summary.json"  # the result as `--json` prints it, with versions and checksums
REPORT = "report.html"
RECIPE = "recipe.toml"  # the settings that run it again
SAMPLES = "samples.csv"  # a row for each search of noise or of an injection
EVENTS = "events.csv"  # a row for each event of a population or a constraint
FIGURES = "figures"  # a folder

JOURNAL = "journal"  # a folder of finished samples and events, from which a broken run resumes
