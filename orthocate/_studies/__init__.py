"""Work that calls on learners and inference, and gives one record of results."""
