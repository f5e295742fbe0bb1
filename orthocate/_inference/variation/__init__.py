"""Whether the effect varies, with what, and how well a model predicts it."""
