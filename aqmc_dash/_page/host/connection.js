// The browser's end of a served page: it keeps the cookie and the history, and reloads when the connection has died.
// The address and the cookie hold all that the server needs, so a reload is a complete reconnection.
window.aqmcConnection ??= (() => {
  // Seconds without a heartbeat. They are counted and not timed, so that a computer that slept blames nobody.
  const SILENCE = 8
  const SILENCE_WHILE_DRAWING = 60
  const SILENCE_WHILE_DOWNLOADING = 300  // heartbeats wait behind the file
  const FIRST_WAIT_FOR_PAGE = 10  // it doubles with each attempt that fails
  const LONGEST_WAIT_FOR_PAGE = 80
  const ANSWERS_BEFORE_RELOAD = 3  // gives a silent connection the time to recover by itself
  const COOKIE = /(?:^|; )aqmc_visitor=([0-9a-f]{64})(?:;|$)/
  const YEAR = 365 * 86400

  // Storage may be forbidden, as it is in some embedded frames.
  const recall = (name) => { try { return sessionStorage.getItem(name) } catch { return null } }
  const note = (name, value) => { try { sessionStorage.setItem(name, value) } catch {} }

  const attempts = Number(recall("aqmc-attempts"))
  let allowed = Math.min(FIRST_WAIT_FOR_PAGE * 2 ** Math.max(attempts - 1, 0), LONGEST_WAIT_FOR_PAGE)
  let silence = 0
  let answers = 0
  let hasPage = false
  let closed = false
  let step = null
  let channel = null

  const banner = document.createElement("div")
  banner.setAttribute("role", "alert")
  banner.style.cssText = `position: fixed; inset: 0 0 auto 0; z-index: 10000; padding: 17px 16px; text-align: center;
    font: 600 14px/20px system-ui, sans-serif; color: #4a3200; background: #ffe2a0; box-shadow: 0 0 0 100vmax #ffffff90`

  function say(text) {
    if (!text) return banner.remove()
    if (banner.textContent != text) banner.textContent = text
    if (!banner.isConnected) document.body.append(banner)
  }

  async function serverAnswers() {
    try {
      const options = {method: "HEAD", cache: "no-store", signal: AbortSignal.timeout(3000)}
      return (await fetch("static/js/bokeh.min.js", options)).status < 500
    } catch {
      return false
    }
  }

  async function watch() {
    if (!hasPage && window.Bokeh?.documents?.length) receivePage()
    silence += 1
    if (closed || silence > allowed) {
      say("Disconnected from the server, so this page is out of date. Reconnecting…")
      answers = await serverAnswers() ? answers + 1 : 0
    }
    if (answers >= (closed || !hasPage ? 1 : ANSWERS_BEFORE_RELOAD)) {
      note("aqmc-attempts", hasPage ? 1 : attempts + 1)
      answers = 0
      location.reload()
      return setTimeout(watch, 1000 * LONGEST_WAIT_FOR_PAGE)  // only if the reload never happens
    }
    setTimeout(watch, 1000)
  }

  function receivePage() {
    hasPage = true
    note("aqmc-attempts", 0)
    hear(SILENCE_WHILE_DRAWING)
  }

  function hear(nextWithin) {
    silence = 0
    answers = 0
    allowed = nextWithin
    if (!closed) say("")
  }

  function keepToken(token) {
    const held = document.cookie.match(COOKIE)?.[1]
    // Two first tabs that opened together were given a token each, and the later one joins the earlier.
    if (held && held != token && recall("aqmc-joined") != "yes") {
      note("aqmc-joined", "yes")
      if (recall("aqmc-joined") == "yes") return location.reload()
    }
    const secure = location.protocol == "https:" ? "; Secure" : ""
    document.cookie = `aqmc_visitor=${token}; Path=/; Max-Age=${YEAR}; SameSite=Lax${secure}`
  }

  function showAddress(address) {
    if (!address.query) return
    const url = `?${address.query}${location.hash}`
    const isStep = step != null && address.step != step && `?${address.query}` != location.search
    step = address.step
    if (isStep) history.pushState(null, "", url)
    else history.replaceState(null, "", url)
  }

  function attach(data, bokehDocument) {
    if (channel) return
    channel = data
    receivePage()
    if (data.token) keepToken(data.token)
    showAddress(data.address)
    bokehDocument.on_event("connection_lost", () => { closed = true })
    addEventListener("popstate", () => { data.asked = {query: location.search.slice(1), at: Date.now()} })
  }

  function start() {
    if (attempts && !hasPage) say("Disconnected from the server. Reconnecting…")
    setTimeout(watch, 1000)
  }

  addEventListener("pageshow", (event) => { closed ||= event.persisted })  // a page from the cache has no connection
  if (document.readyState == "complete") start()
  else addEventListener("load", start)

  return {
    attach,
    showAddress,
    beat: () => hear(SILENCE),
    expectDownload: () => hear(SILENCE_WHILE_DOWNLOADING),
  }
})()
