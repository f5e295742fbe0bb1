"""Descriptions of the arms, the target population and the balancing weights."""
