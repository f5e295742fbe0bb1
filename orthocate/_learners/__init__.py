"""scikit-learn's face: parameters, the estimand that they choose, and short methods."""
