"""Who is visiting: the team password or OIDC, and the name that experiments are submitted under."""

import hmac
import threading
import time
from html import escape
from urllib.parse import quote, unquote

import streamlit as st

from prosperity.dashboard.gate import LOGIN_PATH, TICKET_HEADER
from prosperity.dashboard.parts.text import notice
from prosperity.dashboard.shared import admissions
from prosperity.service.lab import owner_name
from prosperity.service.launcher.exposure import public_address
from prosperity.service.settings import Settings

_NAME_COOKIE = "prosperity_owner"
_PENALTY_SECONDS = 1
_one_guess_at_a_time = threading.Lock()

# A page knows only the cookies that it was loaded with, so it loads again. That also keeps its address.
_TRADE_TICKET = """<div id="no-cookie" class="notice error" role="alert" hidden>{advice}</div><script>
fetch("{path}", {{method: "POST", headers: {{"{header}": "{ticket}"}}}})
    .then(() => fetch("{path}"))
    .then(answer => answer.ok ? location.reload() : Promise.reject())
    .catch(() => document.getElementById("no-cookie").hidden = false)
</script>"""

# Clears a tab whose login has ended elsewhere. The gate has stopped serving it by then.
_WATCH_LOGIN = """<script>
window.loginWatch ??= setInterval(async () => {{
    const answer = await fetch("{path}").catch(() => null);
    if (answer?.status === 401 && window.loginWatch) {{
        clearInterval(window.loginWatch);
        location.reload();
    }}
}}, 3000)
</script>"""
# Its reload would wipe a half-typed password, or cut short a visit to the OIDC provider.
_STOP_WATCHING = "<script>clearInterval(window.loginWatch); window.loginWatch = null</script>"


def is_logged_in(settings: Settings) -> bool:
    logins = admissions()
    if logins is None:
        return True
    if settings.oidc_client_secret is not None and not st.user.get("is_logged_in"):
        return False
    return logins.is_admitted(st.context.cookies.get(logins.cookie))


def ask_to_log_in(settings: Settings) -> None:
    logins, public = admissions(), public_address(settings)
    _run_in_browser(_STOP_WATCHING)
    with st.container(horizontal_alignment="center"), st.container(width=380):
        st.title("Prosperity")
        if settings.oidc_client_secret is not None or settings.dashboard_password is None or logins is None:
            st.button("Log in", type="primary", on_click=st.login)
            return
        with st.form("login"):
            guess = st.text_input("Team password", type="password", autocomplete="current-password")
            if not st.form_submit_button("Log in", type="primary"):
                return
        if not is_password(guess, settings.dashboard_password.get_secret_value()):
            notice("error", "That is not the password.")
            return
        where = f", open it at {public.url}/" if public.uses_tls else ""  # the cookie is kept only under TLS
        advice = escape(f"The browser did not keep the login. Allow cookies for this site{where}, and try again.")
        path, ticket = public.path + LOGIN_PATH, logins.issue_ticket()
        _run_in_browser(_TRADE_TICKET.format(advice=advice, path=path, header=TICKET_HEADER, ticket=ticket))


def is_password(guess: str, password: str) -> bool:
    """A wrong guess holds up all others, right ones too, so guessing from many tabs at once gains nothing."""
    with _one_guess_at_a_time:
        right = hmac.compare_digest(guess.encode(), password.encode())
        if not right:
            time.sleep(_PENALTY_SECONDS)
        return right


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
            secure = "(location.protocol === 'https:' ? '; secure' : '')"
            _run_in_browser(f"<script>document.cookie = '{cookie}' + {secure}</script>")
    logins = admissions()
    if logins is None:
        return
    if not st.button("Log out", type="tertiary", icon=":material/logout:"):
        _run_in_browser(_WATCH_LOGIN.format(path=public_address(settings).path + LOGIN_PATH))
        return
    logins.dismiss(st.context.cookies.get(logins.cookie))
    if st.user.get("is_logged_in"):
        _run_in_browser(_STOP_WATCHING)
        st.logout()
    else:
        _run_in_browser("<script>location.reload()</script>")
    st.stop()


def visitor() -> str:
    return str(st.session_state.get("visitor", ""))


def _run_in_browser(html: str) -> None:
    st.html(html, unsafe_allow_javascript=True)
