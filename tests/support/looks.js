// All that a visitor can see of the page, as plain data. Two pages that look alike give equal data.
() => {
    // These tell of the clock, of the machine's speed and of the disk, which move on between two looks.
    const PASSING = /\d[\d.,]*\s*(ms|s|min|h|days?|years?|MB|GB)\b/g
    const PATCHES = 12  // along each side of a figure

    const isShown = (element) => element.checkVisibility({visibilityProperty: true})
    const rounded = (value) => typeof value == "number" ? Number(value.toPrecision(9)) : value

    function* elementsIn(root) {
        for (const element of root.children) {
            yield element
            if (element.shadowRoot) yield* elementsIn(element.shadowRoot)
            yield* elementsIn(element)
        }
    }

    function digest(values) {
        let sum = 0
        for (const value of values) sum = (Math.imul(sum, 31) + value) | 0
        return sum
    }

    function digestOfColumn(column) {
        const plain = (_, value) => ArrayBuffer.isView(value) ? Array.from(value, rounded) : rounded(value)
        return digest(new TextEncoder().encode(JSON.stringify(Array.from(column), plain)))
    }

    // The mean colour of each patch of a canvas. Single pixels can differ in how their edges were smoothed.
    function patchesOf({width, height}, context) {
        const sums = new Array(4 * PATCHES ** 2).fill(0)
        const pixels = width && height ? context.getImageData(0, 0, width, height).data : []
        for (let at = 0; at < pixels.length; at += 4) {
            const column = Math.floor(at / 4 % width / width * PATCHES)
            const patch = 4 * (Math.floor(at / pixels.length * PATCHES) * PATCHES + column)
            for (const part of [0, 1, 2]) sums[patch + part] += pixels[at + part] * pixels[at + 3] / 255
            sums[patch + 3] += pixels[at + 3]
        }
        return sums.map((sum) => sum * PATCHES ** 2 / (width * height || 1))
    }

    function axisOf(axis) {
        const overrides = axis.major_label_overrides
        const names = overrides instanceof Map ? [...overrides] : Object.entries(overrides)
        return [axis.type, axis.axis_label, axis.ticker.ticks ?? axis.ticker.min_interval, names]
    }

    function marksOf(renderer) {
        const data = renderer.data_source.data
        const columns = (data instanceof Map ? [...data] : Object.entries(data)).sort()
        return [renderer.glyph.type, renderer.visible, ...columns.map(([name, column]) => [name, digestOfColumn(column)])]
    }

    function figureOf(view) {
        const plot = view.model
        const sides = [...plot.below, ...plot.left, ...plot.right]
        const canvas = view.canvas_view.primary.canvas
        return {
            title: plot.title?.text,
            ranges: [plot.x_range, plot.y_range].map(({start, end}) => [rounded(start), rounded(end)]),
            axes: sides.filter((one) => one.type.endsWith("Axis") && one.visible).map(axisOf),
            "colour bars": sides.filter((one) => one.type == "ColorBar")
                .map(({title, color_mapper: {low, high, palette}}) => [title, rounded(low), rounded(high), palette[0]]),
            marks: plot.renderers.filter((one) => one.data_source).map(marksOf),
            frame: [view.frame.bbox.width, view.frame.bbox.height],
            patches: patchesOf(canvas, canvas.getContext("2d")),
        }
    }

    function boxOf(element) {
        const name = element.getAttribute("aria-label") ?? element.labels?.[0]?.textContent.trim()
        const value = element.type == "checkbox" ? element.checked : element.value
        const options = [...element.options ?? []].map(({text}) => text)
        return [name, value, element.placeholder, element.disabled, ...options]
    }

    const views = new Map([...Bokeh.index.all_views()].filter((view) => view.canvas_view && view.frame).map((view) => [view.el, view]))
    const look = {figures: [], boxes: [], buttons: [], texts: []}
    for (const element of elementsIn(document.body)) {
        if (!isShown(element) || element.closest("option, script, style")) continue
        if (views.has(element)) look.figures.push(figureOf(views.get(element)))
        if (element.matches("input, select, textarea")) look.boxes.push(boxOf(element))
        else if (element.matches("button.bk-btn")) look.buttons.push([element.textContent, element.disabled])
        else for (const node of element.childNodes)
            if (node.nodeType == Node.TEXT_NODE && node.data.trim()) look.texts.push(node.data.replace(PASSING, "…").trim())
    }
    return look
}
