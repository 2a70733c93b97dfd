"""How large input may be. A week of two sensors at 100 Hz is 60 million rows, about 15 GB of text."""

MAX_FILE_BYTES = 200 * 10**9  # of one file, and of all that an archive unpacks to
MAX_IN_MEMORY_BYTES = 2 * 10**9  # workbooks, and Parquet files inside archives, are unpacked whole
MAX_SMALL_FILE_BYTES = 100 * 10**6  # studies, intervals and mappings

# Recordings pack about 3 to 1, and those of a sensor that repeats one value under 100 to 1.
MAX_PACKING_RATIO = 250
ALWAYS_UNPACKED_BYTES = 32 * 10**6

MAX_FILES = 10_000  # in a folder or an archive
MAX_FOLDER_DEPTH = 8
MAX_XML_DEPTH = 32
MAX_LINE_BYTES = 10**6
MAX_PADDING_BYTES = 2 * 10**9  # zeros where a logger had reserved space
MAX_COLUMNS = 20_000
MAX_ROWS = 10**9
MAX_DURATION_DAYS = 366


def size_text(size_bytes: int) -> str:
    return f"{size_bytes / 1e9:.0f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:.0f} MB"
