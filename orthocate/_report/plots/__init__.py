"""The pictures behind `orthocate.plots`. They read results and compute no statistics."""
