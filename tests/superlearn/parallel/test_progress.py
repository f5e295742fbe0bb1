from superlearn._parallel.workers import run_tasks
from superlearn.toolkit import progress_bar


def frames(capsys):
    return [frame.strip() for frame in capsys.readouterr().err.split("\r")[1:]]


def test_a_bar_without_a_unit_shows_the_percentage_and_the_step_that_runs(capsys):
    with progress_bar(4, "first") as advance:
        advance("second")
        advance()
    shown = [(frame.partition("|")[0], frame.split()[-1]) for frame in frames(capsys)]
    assert shown[0] == ("0%", "first")
    assert ("25%", "second") in shown
    assert shown[-1] == ("50%", "second")


def test_a_list_of_tasks_counts_its_fits(capsys):
    list(run_tasks(pow, 2, range(3), progress="Powers"))
    last = frames(capsys)[-1]
    assert last.startswith("Powers: 100%")
    assert "3/3" in last
    assert "fit" in last


def test_a_hidden_bar_writes_nothing(capsys):
    with progress_bar(1, "first", show=False) as advance:
        advance("done")
    list(run_tasks(pow, 2, range(3)))
    assert capsys.readouterr() == ("", "")
