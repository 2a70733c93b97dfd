"""Files that are not tables, most of them straight from a logger's memory."""
