"""The parameters that many docstrings share. `_docstrings.shared_parameters` writes them in.

X : DataFrame or array-like of shape (n_rows, n_columns)
    The covariates: numbers, booleans, text or categories, with or without missing values.
y : array-like of shape (n_rows,)
    The outcome.
sample_weight : array-like of shape (n_rows,)
    Each row's weight, zero or more. R's `obsWeights`.
groups : array-like of shape (n_rows,)
    Each row's cluster, under any labels. A cluster stays whole in every fold. R's `id`.
n_jobs : int
    The most threads or processes to use; -1 means all cores. It never changes the result.
random_state : int, Generator or RandomState
    Fixes every random choice of ours, and every `random_state` that a learner leaves unset.
verbose : bool
    Whether to show a progress bar.
ax : matplotlib.axes.Axes
    Where to draw. By default, in a new figure.
"""
