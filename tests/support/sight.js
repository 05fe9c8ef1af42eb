// What a person would find wrong with the page as it is drawn: a list of faults, which is empty if all is well.
() => {
    const SHORT_SIDE = 40  // pixels of a frame; the map of a ladder is this flat
    const LONG_SIDE = 110
    const FEWEST_INKED = 12  // pixels, about those of one hollow marker
    const SLACK = 1.5  // pixels that rounding may add to a text
    const faults = []
    const ruler = document.createElement("canvas").getContext("2d")

    const parentOf = (node) => node.assignedSlot ?? node.parentElement ?? node.getRootNode().host
    const isShown = (element) => element.checkVisibility({visibilityProperty: true, opacityProperty: true})

    function* elementsIn(root) {
        for (const element of root.querySelectorAll("*")) {
            yield element
            if (element.shadowRoot) yield* elementsIn(element.shadowRoot)
        }
    }

    function widthOf(text, font) {
        ruler.font = font
        return Math.max(...text.split("\n").map((line) => ruler.measureText(line).width))
    }

    // The number of pixels in a box of the canvas that are darker than its grid lines.
    function inkIn(view, left, top, width, height) {
        const canvas = view.canvas_view.primary.canvas
        const scale = canvas.width / view.canvas_view.bbox.width
        const box = [left, top, width, height].map((length) => Math.round(length * scale))
        const pixels = canvas.getContext("2d").getImageData(...box).data
        let inked = 0
        for (let at = 0; at < pixels.length; at += 4) {
            const darkness = 255 - Math.min(pixels[at], pixels[at + 1], pixels[at + 2])
            if (darkness * pixels[at + 3] > 32 * 255) inked += 1
        }
        return inked
    }

    function cardOf(view) {
        let element = view.el
        while (element && !element.classList.contains("figure")) element = parentOf(element)
        return element
    }

    function noteBeside(view) {
        const card = cardOf(view)
        const parts = card ? [...elementsIn(card.shadowRoot ?? card)] : []
        return parts.some((part) => part.classList.contains("empty") && isShown(part) && part.textContent.trim())
    }

    function checkMarks(view, complain) {
        const frame = view.frame.bbox
        const margin = 2  // leaves the axes out
        const inner = [frame.left + margin, frame.top + margin, frame.width - 2 * margin, frame.height - 2 * margin]
        if (inkIn(view, ...inner) < FEWEST_INKED && !noteBeside(view)) complain("draws nothing, and does not say why")
        for (const {model, glyph} of view.computed_renderer_views) {
            const isOpaque = model.glyph?.line_alpha?.value > 0.5
            if (model.glyph?.type != "Scatter" || !model.visible || !isOpaque) continue
            const places = Array.from(glyph.sx ?? [], (x, index) => [x, glyph.sy[index]])
            const inside = places.filter(([x, y]) => frame.contains(x, y)).slice(0, 20)
            if (inside.some(([x, y]) => !inkIn(view, x - 6, y - 6, 12, 12))) complain("holds a marker that is not drawn")
        }
    }

    function checkCanvasText(view, complain) {
        const {width, height} = view.canvas_view.bbox
        const frame = view.frame.bbox
        const plot = view.model
        const fontOf = (model, prefix) => ["font_style", "font_size", "font"].map((name) => {
            const setting = model[prefix + name]
            return setting.value ?? setting
        }).join(" ")
        const fits = (text, font, room) => {
            if (typeof text == "string" && widthOf(text, font) > room + SLACK) complain(`cuts off "${text}"`)
        }
        if (plot.title?.visible) fits(plot.title.text, fontOf(plot.title, "text_"), width - frame.left)
        for (const [axes, middle, length] of [[plot.below, frame.hcenter, width], [plot.left, frame.vcenter, height]])
            for (const axis of axes.filter((one) => one.visible && one.axis_label))
                fits(axis.axis_label, fontOf(axis, "axis_label_text_"), 2 * Math.min(middle, length - middle))
        for (const label of plot.center.filter((one) => one.type == "Label" && one.visible && one.x_units == "screen"))
            fits(label.text, fontOf(label, "text_"), frame.width - label.x)
        // Bokeh clears its canvas from half a pixel in, so the very first column can hold a trace of an earlier paint.
        const edges = {
            left: frame.left > 4 && [1, 0, 1, height],
            right: frame.right < width - 4 && [width - 1, 0, 1, height],
            upper: frame.top > 4 && [1, 0, width - 1, 1],
            lower: frame.bottom < height - 4 && [1, height - 1, width - 1, 1],
        }
        for (const [side, box] of Object.entries(edges))
            if (box && inkIn(view, ...box)) complain(`has a text that runs over its ${side} edge`)
    }

    function checkFigure(view) {
        const name = view.model.name || view.model.title?.text || "without a title"
        const complain = (fault) => faults.push(`The figure "${name}" ${fault}.`)
        const box = view.el.getBoundingClientRect()
        const width = Math.round(Math.min(view.frame.bbox.width, box.width))
        const height = Math.round(Math.min(view.frame.bbox.height, box.height))
        if (Math.min(width, height) < SHORT_SIDE || Math.max(width, height) < LONG_SIDE)
            return complain(`has a frame of ${width} x ${height} pixels`)
        const card = cardOf(view)?.getBoundingClientRect()
        if (card && (box.right > card.right + SLACK || box.bottom > card.bottom + SLACK)) complain("overflows its card")
        let room = parentOf(view.el)
        while (!room.clientHeight) room = parentOf(room)  // in an exported page, Bokeh's own element has no height
        if (box.bottom > room.getBoundingClientRect().bottom + SLACK) complain("runs into its key")
        checkMarks(view, complain)
        checkCanvasText(view, complain)
    }

    // Text may lie outside a box that scrolls, but not outside one that hides it.
    function isClipped(box, element) {
        const axes = new Set(["X", "Y"])
        for (; element && element != document.body && axes.size; element = parentOf(element)) {
            const style = getComputedStyle(element)
            for (const axis of axes) {
                const overflow = style["overflow" + axis]
                if (overflow == "visible" || style.display == "contents") continue
                const outer = element.getBoundingClientRect()
                const [low, high] = axis == "X" ? ["left", "right"] : ["top", "bottom"]
                const isOutside = box[low] < outer[low] - SLACK || box[high] > outer[high] + SLACK
                if (overflow == "auto" || overflow == "scroll") axes.delete(axis)
                else if (isOutside && outer.width > 1) return true  // a box of one pixel is for screen readers
            }
        }
        return false
    }

    function checkText(element) {
        if (element.localName == "select" && isShown(element)) {
            const style = getComputedStyle(element)
            const room = element.clientWidth - parseFloat(style.paddingLeft) - parseFloat(style.paddingRight)
            for (const {text} of element.options)
                if (widthOf(text, style.font) > room + SLACK) faults.push(`The choice "${text}" is cut off.`)
        }
        const texts = [...element.childNodes].filter((node) => node.nodeType == Node.TEXT_NODE && node.data.trim())
        if (!texts.length || element.localName == "option" || !isShown(element)) return
        for (const text of texts) {
            const range = document.createRange()
            range.selectNodeContents(text)
            const box = range.getBoundingClientRect()
            if (box.width && isClipped(box, element)) faults.push(`The text "${text.data.slice(0, 60)}" is cut off.`)
        }
    }

    const roots = window.Bokeh?.index ? [...Bokeh.index] : []
    const views = roots.length ? [...Bokeh.index.all_views()] : []
    for (const view of new Set(views))
        if (view.frame && view.canvas_view && view.model.renderers && isShown(view.el)) checkFigure(view)
    // In a notebook, the rest of the page is JupyterLab's.
    const outputs = [...document.querySelectorAll(".jp-OutputArea")]
    for (const root of outputs.length ? outputs : [document.body])
        for (const element of elementsIn(root)) checkText(element)
    const page = document.documentElement
    if (page.scrollWidth > page.clientWidth) faults.push(`The page is ${page.scrollWidth} pixels wide, and scrolls sideways.`)
    return faults
}
