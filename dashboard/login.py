"""Who is visiting: the team password or OIDC, and the name that experiments are submitted under."""

import hmac
import threading
import time
from urllib.parse import quote, unquote

import streamlit as st

from prosperity.dashboard import gate
from prosperity.dashboard.parts.text import notice
from prosperity.service.experiments.submitting import owner_name
from prosperity.service.settings import Settings

_NAME_COOKIE = "prosperity_owner"
_PENALTY_SECONDS = 1
_one_guess_at_a_time = threading.Lock()


def is_logged_in(settings: Settings) -> bool:
    if settings.oidc_client_secret is not None:
        if st.user.get("is_logged_in"):
            gate.admit(_browser())
        return bool(st.user.get("is_logged_in"))
    return settings.dashboard_password is None or gate.is_admitted(_browser())


def ask_to_log_in(settings: Settings) -> None:
    with st.container(horizontal_alignment="center"), st.container(width=380):
        st.title("Prosperity")
        if settings.oidc_client_secret is not None or settings.dashboard_password is None:
            st.button("Log in", type="primary", on_click=st.login)
            return
        with st.form("login"):
            guess = st.text_input("Team password", type="password")
            if not st.form_submit_button("Log in", type="primary"):
                return
        with _one_guess_at_a_time:
            if hmac.compare_digest(guess.encode(), settings.dashboard_password.get_secret_value().encode()):
                gate.admit(_browser())
                if _browser():
                    st.rerun()
            time.sleep(_PENALTY_SECONDS)
        notice("error", "That is not the password." if _browser() else "Allow cookies for this site, and reload.")


def identify(settings: Settings) -> None:
    """Shows, or asks for, the visitor's name. A browser remembers a name that was typed."""
    if st.user.get("is_logged_in"):
        st.session_state["visitor"] = str(st.user.get("name") or st.user.get("email") or st.user.get("sub"))
        st.text(st.session_state["visitor"])
    else:
        remembered = unquote(st.context.cookies.get(_NAME_COOKIE, ""))
        known = st.session_state.get("visitor") or remembered or owner_name(settings.owner)
        # Also kept apart from the field, whose state Streamlit drops when a redirect cuts a run short.
        name = st.session_state["visitor"] = st.text_input(
            "Your name", known, key="name-field", max_chars=200, help="Your experiments carry it."
        )
        if name != (remembered or owner_name(settings.owner)):
            cookie = f"{_NAME_COOKIE}={quote(name, safe='')}; path=/; max-age=31536000; samesite=lax"
            st.html(f"<script>document.cookie = '{cookie}'</script>", unsafe_allow_javascript=True)
    if gate.uses_login(settings) and st.button("Log out", type="tertiary", icon=":material/logout:"):
        gate.dismiss(_browser())
        if st.user.get("is_logged_in"):
            st.logout()
        else:
            st.rerun()


def visitor() -> str:
    return str(st.session_state.get("visitor", ""))


def _browser() -> str | None:
    return st.context.cookies.get(gate.COOKIE)
