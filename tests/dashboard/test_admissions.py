"""How logins are kept, and how guesses are slowed down."""

import time

from prosperity.dashboard import login
from prosperity.dashboard.admissions import Admissions

WEEK = 7 * 86_400


def test_a_login_outlasts_a_restart_until_it_is_ended_or_expires(tmp_path, monkeypatch):
    first = Admissions(tmp_path / "logins", "sésame", WEEK)
    kept, ended = first.admit(), first.admit()
    first.dismiss(ended)
    second = Admissions(tmp_path / "logins", "sésame", WEEK)
    assert [second.is_admitted(token) for token in (kept, ended, "", None, "..")] == [True, False, False, False, False]
    assert second.cookie == first.cookie

    later = time.time() + WEEK
    monkeypatch.setattr(time, "time", lambda: later)
    assert not second.is_admitted(kept)
    second.admit()
    assert len(list(tmp_path.glob("logins/*/*"))) == 1


def test_a_changed_password_ends_all_logins_for_good(tmp_path):
    token = Admissions(tmp_path, "old", WEEK).admit()
    assert not Admissions(tmp_path, "new", WEEK).is_admitted(token)
    assert not Admissions(tmp_path, "old", WEEK).is_admitted(token)


def test_neither_the_folder_nor_the_password_gives_a_cookie(tmp_path):
    here, there = (Admissions(tmp_path / name, "sésame", WEEK) for name in ("here", "there"))
    token = here.admit()
    [file] = tmp_path.glob("here/*/*")
    assert token not in f"{file}{file.read_text()}" and not here.is_admitted(file.name)
    assert (tmp_path / "here").stat().st_mode & 0o077 == 0
    assert here.cookie != there.cookie and here.key != there.key and not there.is_admitted(token)


def test_logins_work_in_a_home_that_cannot_be_written(tmp_path, caplog):
    (tmp_path / "home").touch()  # root could write to a folder without permission
    logins = Admissions(tmp_path / "home" / "logins", "sésame", WEEK)
    assert "Logins will end when the dashboard stops" in caplog.text
    token = logins.admit()
    assert logins.is_admitted(token)
    logins.dismiss(token)
    assert not logins.is_admitted(token)


def test_a_ticket_is_good_once_and_for_a_minute(tmp_path, monkeypatch):
    logins = Admissions(tmp_path, "sésame", WEEK)
    used, late = logins.issue_ticket(), logins.issue_ticket()
    assert [logins.redeem(ticket) for ticket in ("", used, used)] == [False, True, False]
    later = time.monotonic() + 61
    monkeypatch.setattr(time, "monotonic", lambda: later)
    assert not logins.redeem(late)


def test_a_wrong_guess_holds_up_all_others_for_a_second(monkeypatch):
    pauses = []
    monkeypatch.setattr(time, "sleep", lambda seconds: pauses.append((seconds, login._one_guess_at_a_time.locked())))
    assert [login.is_password(guess, "sésame") for guess in ("sesame", "", "sésame")] == [False, False, True]
    assert pauses == [(1, True), (1, True)]
