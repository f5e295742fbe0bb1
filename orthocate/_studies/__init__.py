"""Work with several learners or a whole study, and the reports."""
