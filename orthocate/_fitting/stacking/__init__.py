"""A final stage that stacks several learners of the effect."""
