"""Fitting other packages' estimators, with the weights and groups in every part of them."""
