"""A Bayesian additive model of the score: "The final stage" in docs/method.md."""
