"""Running tasks in parallel, without changing any result or the state of the process."""
