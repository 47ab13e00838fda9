// Strings from the JSON are shown as they are. Never pass one to `eval`.
#let data = json("brief.json")
#let words = data.words
#let (ink, deep, blue, grey, pale) = ("#1c2630", "#12344a", "#0072b2", "#4d5964", "#d9e0e5").map(rgb)
#let (amber, vermilion, sky, peach) = ("#ffe1a6", "#a84400", "#e6f1f8", "#fdf1e7").map(rgb)
#let smallest = 9pt

#let smaller(body, by: 0.9, ..look) = context text(calc.max(smallest, by * text.size), ..look, body)
#let quiet(body) = smaller(body, fill: grey)
#let tag(one) = if one.simulated {
  h(0.5em) + box(fill: amber, outset: 2pt, text(smallest, weight: "bold", words.simulated_label))
}
#let warning(body) = block(
  width: 100%, fill: peach, stroke: (left: 2.5pt + vermilion), inset: (x: 0.7em, y: 0.5em), body,
)
#let subheading(body) = block(
  sticky: true, above: 1.15em, below: 0.55em, heading(level: 3, text(1.08em, body)),
)
#let picture(one, width) = if one != none {
  image(one.file, alt: one.alt, width: width)
  if one.title != "" { block(width: width, quiet(one.title)) }
}

// A column of words is set to the left, and one of figures to the right.
#let is-words(one, x) = x == 0 or one.rows.any(row => row.at(x).contains(regex("^\p{L}")))

#let figures(one, gap: 0.36em) = {
  let sides = range(one.head.len()).map(x => if is-words(one, x) { left } else { right })
  let wide = one.head.len() > 6
  let shown(x, y, cell) = {
    // In a wide table each range goes under its figure, so that the names keep their room.
    let (value, ..range) = if wide and x > 0 { cell.split(" (") } else { (cell,) }
    if x == one.key or (y == one.marked and x == 0) { strong(value) } else { value }
    if range.len() > 0 [\ #quiet("(" + range.join(" ("))]
  }
  layout(room => {
    // Each column gets what its cells need, or a fair part if the page is too narrow for that.
    let needs = one.head.enumerate().map(((x, head)) => {
      let cells = one.rows.enumerate().map(((y, row)) => measure(shown(x, y, row.at(x))).width)
      let least = calc.max(..head.split(" ").map(word => measure(quiet(word)).width))
      let most = (if x == 0 { 0.34 } else { 0.24 }) * room.width
      let head = calc.min(measure(quiet(head)).width, 0.13 * room.width)
      calc.max(least, head, calc.min(calc.max(..cells), most)) + 1.1em.to-absolute()
    })
    table(
      columns: needs.map(need => need.pt() * 1fr),
      align: (x, y) => sides.at(x) + if y == 0 { bottom } else { top },
      inset: (x, _) => (
        y: gap, right: 0.35em, left: if x > 0 and sides.at(x) == left { 0.75em } else { 0.35em },
      ),
      fill: (_, y) => if one.marked != none and y == one.marked + 1 { sky },
      table.header(..one.head.map(quiet)),
      ..one.rows.enumerate().map(((y, row)) => row.enumerate().map(((x, c)) => shown(x, y, c))).flatten(),
    )
  })
}

// Only each area's name and key figure, in as many lists side by side as `across`.
#let key-figures(one, across) = {
  let down = calc.ceil(one.rows.len() / across)
  grid(
    columns: (1fr,) * across, column-gutter: 1.2em,
    ..one.rows.chunks(down).map(rows => table(
      columns: (1fr, auto), align: (left, right), inset: (x: 0.2em, y: 0.25em),
      table.header(quiet(one.head.first()), quiet(one.head.at(one.key))),
      ..rows.map(row => (row.first(), strong(row.at(one.key)))).flatten(),
    )),
  )
}

#let remarks(all) = {
  let plain = all.filter(one => not one.warns)
  if plain.len() > 0 { par(plain.map(one => one.text).join(" ")) }
  let warned = all.filter(one => one.warns)
  if warned.len() > 0 { warning(warned.map(one => one.text).join(" ")) }
}
