"""The contents of the reports, as outlines of blocks, which `page` shows and `export` writes."""
