"""Words, tables and pictures of a study's results. Nothing here computes a statistic."""
