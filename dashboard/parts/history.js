// Gives each view one entry in the browser's history. history.py says why, and calls this at the start of each run.
// Streamlit's sanitiser drops a script in which a less-than sign comes before a letter.
window.followHistory ??= (() => {
  // The logo has no address, and leads home.
  const LINKS = "[data-testid=stSidebarNavLink], [data-testid=stPageLink-NavLink], [data-testid=stLogoLink]";
  const push = history.pushState.bind(history);
  const replace = history.replaceState.bind(history);
  const classes = document.documentElement.classList;
  const seenRuns = new Set();
  let pages = [];

  // Streamlit answers this event, which Back and Forward send, by running the page and the query in the address.
  const showAddress = () => dispatchEvent(new PopStateEvent("popstate"));

  function open(address) {
    const url = new URL(address || "./", location.href);
    (url.href === location.href ? replace : push)({}, "", url);
    showAddress();
  }

  // The view that was left is hidden until the server answers, or its buttons would act on the new address.
  // Streamlit may leave an address with an anchor unanswered.
  addEventListener("popstate", () => classes.toggle("between-views", !location.href.includes("#")));

  // A move made while the server is away is lost, so it is made again when the server is back.
  const app = document.querySelector("[data-testid=stApp]");
  new MutationObserver(() => {
    if (app.dataset.testConnectionState === "CONNECTED" && classes.contains("between-views")) showAddress();
  }).observe(app, { attributeFilter: ["data-test-connection-state"] });

  addEventListener("click", (event) => {
    const link = event.target.closest?.(LINKS);
    if (!link || link.target) return;
    event.stopPropagation();
    if (event.ctrlKey || event.metaKey || event.shiftKey) return; // The browser opens a new tab.
    event.preventDefault();
    open(link.getAttribute("href"));
    const menuCoversPage = matchMedia("(max-width: 767px)").matches && link.closest("[data-testid=stSidebar]");
    if (menuCoversPage) document.querySelector("[data-testid=stSidebarCollapseButton] button")?.click();
  }, { capture: true });

  // A changed field writes a whole URL over the present entry. It gets an entry of its own, on a list's first page.
  history.replaceState = (state, title, address) => {
    if (!String(address).startsWith(location.origin)) return replace(state, title, address);
    const url = new URL(address);
    const samePage = url.searchParams.get("page") === new URLSearchParams(location.search).get("page");
    if (samePage) url.searchParams.delete("page");
    push(state, title, url);
  };

  // Streamlit writes another path when the page that it ran is not the one in the address.
  history.pushState = (state, title, address) => {
    if (new URL(address, location.href).pathname === location.pathname) push(state, title, address);
    else if (pages.includes(location.pathname.split("/").pop())) setTimeout(showAddress); // The answer came late.
    else replace(state, title, address); // There is no such page.
  };

  const follow = (run) => {
    if (seenRuns.has(run.id)) return; // A script runs again whenever it is drawn again.
    seenRuns.add(run.id);
    pages = run.pages;
    classes.remove("between-views");
    if (run.destination) open(run.destination);
  };
  return Object.assign(follow, { open });
})();
