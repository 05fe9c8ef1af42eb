// Shows the stored frame that the controls ask for. It computes nothing: see reels.py.
(() => {
  const [exhibit, controls, status, stage, recipe, player] =
    ["exhibit", "controls", "status", "stage", "recipe", "player"].map((id) => document.getElementById(id))
  const inputs = [...controls.querySelectorAll("input, select")]
  const track = player?.querySelector("input")
  const reels = new Map()  // those that have been loaded, by their numbers
  const plots = new Map()  // what each plot's element shows
  let layout = null
  let isDrawing = false
  let isOutdated = false

  const optionsOf = (input) => [...input.closest("label").querySelectorAll("option")].map((option) => option.text)

  function loadReel(number) {
    const script = document.createElement("script")
    script.src = exhibit.dataset.reels.replace("NUMBER", number)
    return new Promise((resolve, reject) => {
      script.onload = resolve
      script.onerror = () => reject(new Error(`${script.getAttribute("src")} could not be loaded.`))
      document.head.append(script)
    }).then(() => {
      const bytes = Uint8Array.from(atob(script.reel), (letter) => letter.charCodeAt(0))
      return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json()
    }).finally(() => script.remove())
  }

  async function chosenReel() {
    const choosers = inputs.filter((input) => input != track)
    const number = choosers.reduce((sum, input) => sum * optionsOf(input).length + Number(input.value), 0)
    if (!reels.has(number)) {
      const late = setTimeout(() => { status.textContent = "Loading…" }, 300)
      reels.set(number, await loadReel(number).finally(() => clearTimeout(late)))
    }
    return reels.get(number)
  }

  function removePlot(element) {
    const plot = plots.get(element)
    if (!plot) return
    plot.document.clear()
    Bokeh.documents.splice(Bokeh.documents.indexOf(plot.document), 1)
    element.replaceChildren()
    plots.delete(element)
  }

  async function showPlot(element, name, item, values) {
    if (plots.get(element)?.name != name) {
      removePlot(element)
      const views = await Bokeh.embed.embed_item(item, element.appendChild(document.createElement("div")))
      plots.set(element, {name, changing: item.changing, document: views.roots[0].model.document})
    }
    const plot = plots.get(element)
    const events = plot.changing.map(([id, attr], k) => ({kind: "ModelChanged", model: {id}, attr, new: values[k]}))
    plot.document.apply_json_patch({events})
  }

  // Equal text is left alone, so that a fold stays open.
  function showText(element, html) {
    if (element.shown != html) element.innerHTML = element.shown = html
  }

  async function showFrame(reel, frame) {
    if (frame.layout != layout) {
      [...plots.keys()].forEach(removePlot)
      stage.innerHTML = layout = frame.layout
    }
    const elements = stage.querySelectorAll(".slot")
    for (const [k, slot] of frame.slots.entries()) {
      if (!slot.plot) {
        showText(elements[k], slot.text)
        continue
      }
      const [heading, room, key] = elements[k].children
      showText(heading, slot.heading)
      showText(key, slot.key)
      await showPlot(room, slot.plot, reel.plots[slot.plot], slot.values)
    }
    showText(recipe, reel.recipe)
  }

  // Moves that arrive meanwhile are skipped, but for the last.
  async function draw() {
    isOutdated = true
    if (isDrawing) return
    isDrawing = true
    stage.ariaBusy = true
    while (isOutdated) {
      isOutdated = false
      try {
        const reel = await chosenReel()
        await showFrame(reel, reel.frames[track?.value ?? 0])
        status.textContent = ""
        stage.hidden = false
      } catch (error) {
        status.textContent = `${error.message} Is the connection down, or was only part of the course copied?`
        stage.hidden = true  // its figures would pass for those of the chosen setting
      }
    }
    stage.ariaBusy = isDrawing = false
  }

  function followControls() {
    for (const input of inputs.filter((input) => input.type == "range")) {
      input.closest("label").querySelector("output").value = input.ariaValueText = optionsOf(input)[input.value]
    }
    const step = document.getElementById("step")
    if (step) step.disabled = track.valueAsNumber + 1 >= step.dataset.frames
    draw()
  }

  // The address holds the controls, so a link or a reload gives the same figures.
  function writeAddress() {
    history.replaceState(null, "", `#${new URLSearchParams(inputs.map((input) => [input.name, input.value]))}`)
  }

  function readAddress() {
    const given = new URLSearchParams(location.hash.slice(1))
    controls.reset()
    for (const input of inputs) {
      if (Object.keys(optionsOf(input)).includes(given.get(input.name))) input.value = given.get(input.name)
    }
    followControls()
  }

  function setUpPlayer() {
    const [play, step, jump] = ["play", "step", "jump"].map((id) => document.getElementById(id))
    const isAtEnd = () => track.value == track.max
    let timer = null

    function goTo(frame) {
      track.value = frame
      followControls()
    }

    function hold() {
      clearInterval(timer)
      timer = null
      play.textContent = "Play"
      writeAddress()
    }

    function advance() {
      if (isDrawing) return  // a slow device takes longer, and skips no frame
      goTo(isAtEnd() ? 0 : track.valueAsNumber + 1)
      if (isAtEnd() && !Number(player.dataset.loops)) hold()
    }

    function start() {
      clearInterval(timer)
      timer = setInterval(advance, player.dataset.milliseconds)
      play.textContent = "Hold"
      stage.querySelector("figure")?.scrollIntoView({block: "nearest", behavior: "smooth"})  // on a phone it is hidden
    }

    play.onclick = () => timer ? hold() : start()
    track.addEventListener("input", hold)
    step?.addEventListener("click", () => {
      goTo(track.valueAsNumber + 1)
      hold()
    })
    jump.onclick = () => {
      goTo(jump.dataset.frame)
      Number(jump.dataset.plays) ? start() : hold()
    }
  }

  if (player) setUpPlayer()
  controls.addEventListener("input", followControls)
  controls.addEventListener("change", writeAddress)
  addEventListener("hashchange", readAddress)
  readAddress()
})()
