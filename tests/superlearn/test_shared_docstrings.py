from superlearn.toolkit import share_parameters

GLOSSARY = "Ours.\n\nsize : int\n    How many,\n    at most.\ny : list\n    Our own.\n"


def test_shared_entries_come_with_the_signatures_defaults_and_replace_superlearns():
    @share_parameters(GLOSSARY)
    def fit(y, size=3, verbose=None):
        """Fit {y}.

        {y, size}
        {verbose}
        """

    assert fit.__doc__.splitlines() == [
        *("Fit {y}.", "", "y : list", "    Our own."),
        *("size : int, default=3", "    How many,", "    at most."),
        *("verbose : bool, optional", "    Whether to show a progress bar."),
    ]


def test_it_works_where_python_has_dropped_the_docstrings():
    assert share_parameters(None)(lambda: 1)() == 1
