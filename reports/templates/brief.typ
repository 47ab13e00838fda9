// Strings from the JSON are shown as they are. Never pass one to `eval`.
#let data = json("brief.json")
#let words = data.words
#let (deep, blue, grey, pale) = ("#12344a", "#0072b2", "#56626d", "#d9e0e5").map(rgb)
#let (amber, vermilion) = ("#ffe1a6", "#a84400").map(rgb)
#let simulated = data.banner != ""

#set document(title: if simulated { "[" + words.simulated_label + "] " } + data.title)
#set text(
  font: ("Libertinus Serif", "DejaVu Sans"), lang: data.language, fill: rgb("#1c2630"), size: 10pt,
)
#set par(leading: 0.45em, spacing: 0.65em)
#set block(spacing: 0.65em)
#set page(
  paper: "a4",
  margin: (x: 15mm, top: 16mm, bottom: 15mm),
  header: if simulated {
    block(width: 100%, fill: amber, inset: 4pt, align(center, text(9pt, strong(data.banner))))
  },
  footer: context text(8pt, fill: grey)[
    #data.as_of. #words.brief_more #h(1fr) #counter(page).display("1 / 1", both: true)
  ],
)
#set table(
  stroke: (_, y) => (bottom: 0.4pt + pale),
  inset: (x: 0.4em, y: 0.32em),
  align: (x, _) => if x == 0 { left + horizon } else { right + horizon },
)
#show heading: it => block(sticky: true, text(fill: deep, it.body))
// Let a very long name break, so that it cannot run over the next column.
#show regex("\w{24}"): it => it + sym.zws

#let quiet(body) = text(0.9em, fill: grey, body)
#let arrow(one) = text(0.7em, font: "DejaVu Sans", fill: blue, one.arrow)
#let warning(body) = block(
  width: 100%, fill: rgb("#fdf1e7"), stroke: (left: 2pt + vermilion), inset: 0.4em, body,
)
#let remarks(all) = {
  let plain = all.filter(one => not one.warns)
  if plain.len() > 0 { par(plain.map(one => one.text).join(" ")) }
  let warned = all.filter(one => one.warns)
  if warned.len() > 0 { warning(warned.map(one => one.text).join(" ")) }
}
#let population-heading(one, aside) = block(
  width: 100%, above: 1.2em, stroke: (top: 1.2pt + blue), inset: (top: 0.6em), sticky: true,
  grid(
    columns: (1fr, auto), column-gutter: 1em, align: bottom,
    heading(level: 2, one.label + if one.simulated {
      h(0.5em) + box(fill: amber, outset: 0.15em, text(0.55em, words.simulated_label))
    }),
    quiet(aside),
  ),
)

// The largest type that fills one page. What fits in none runs on, and is never cut.
#let one-page(body) = layout(room => {
  let sized(size) = {
    set text(size)
    body
  }
  let fits(size) = measure(sized(size), width: room.width).height <= room.height
  let size = (10.5pt, 9.75pt, 9pt, 8.25pt, 7.5pt).find(fits)
  sized(if size == none { 9.75pt } else { size })
})

// The room that the longest of some names takes in a table. It needs a context.
#let widest(names) = calc.max(0pt, ..names.map(name => measure(name + h(1em)).width))

#let regions(one, name-width: 1fr) = table(
  columns: (name-width, 7.4em, auto, auto, 4.8em),
  table.header(
    quiet(one.count_measure),
    ..("forecast_and_range", "last_count", "direction", "chance_of_rise").map(
      key => quiet(words.at(key)),
    ),
  ),
  ..one.regions.map(region => (
    region.unit,
    [#strong(region.value) (#region.range)],
    region.last,
    [#arrow(region)~#region.trend],
    region.chance,
  )).flatten(),
)

#let forecast(one) = {
  population-heading(one, one.when)
  if one.notices.len() > 0 { warning(one.notices.join(" ")) }
  let lead = {
    if one.overall != none [
      #text(1.8em, fill: deep, strong(one.overall.value)) #one.measure #h(1em)
      #arrow(one.overall) #strong(one.overall.trend)
    ]
    par(one.sentences.join(" "))
  }
  let (chart-width, gap) = (17em, 1.2em)
  let beside-chart(body) = grid(
    columns: (1fr, chart-width), column-gutter: gap, body,
    if one.chart != none { image(one.chart.file, alt: one.chart.alt, width: 100%) },
  )
  if one.regions.len() == 0 { beside-chart(lead) } else {
    layout(room => {
      let names = widest(one.regions.map(region => region.unit))
      let needed = measure(regions(one, name-width: names)).width
      if needed + (chart-width + gap).to-absolute() <= room.width {
        beside-chart(lead + regions(one))
      } else { beside-chart(lead) + regions(one) }
    })
  }
  remarks(one.check)
}

#let figures(one, caption: none, marked: none, bold: none) = {
  let caption = if caption == none { one.caption } else { caption }
  block(sticky: true, above: 1em, below: 0.3em, text(fill: deep, strong(caption)))
  // In a wide table each range goes under its figure, so that the names keep their room.
  let wide = one.head.len() > 6
  let shown(x, cell) = {
    let (value, ..range) = if wide and x > 0 { cell.split(" (") } else { (cell,) }
    if x == bold { strong(value) } else { value }
    if range.len() > 0 [\ #text(0.8em, fill: grey, "(" + range.join(" ("))]
  }
  context table(
    columns: if wide {
      let names = calc.min(widest(one.rows.map(row => row.first())), 14em.to-absolute())
      (names, ..one.head.slice(1).map(_ => 1fr))
    } else { (1fr, ..one.head.slice(1).map(_ => auto)) },
    fill: (_, y) => if marked != none and y == marked + 1 { rgb("#eef5f9") },
    table.header(..one.head.enumerate().map(((x, head)) => quiet(
      if not wide and x > 0 and head.len() > 14 { box(width: 7em, head) } else { head },
    ))),
    ..one.rows.map(row => row.enumerate().map(pair => shown(..pair))).flatten(),
  )
}

#let decisions(one) = if one.taken.len() > 0 {
  block(sticky: true, strong(words.taken_title))
  list(..one.taken)
}

#let stock(one) = {
  let stock = one.stock
  population-heading(one, stock.when)
  if stock.notices.len() > 0 { warning(stock.notices.join(" ")) }
  grid(
    columns: (1fr, 19em), column-gutter: 1.2em,
    {
      [#text(1.8em, fill: deep, strong(stock.density)) #stock.measure]
      par(stock.sentences.join(" "))
      let fill = if stock.is_withheld { rgb("#fdf1e7") } else { rgb("#e2f0f8") }
      block(width: 100%, fill: fill, inset: 0.6em, text(1.1em, strong(stock.answer)))
    },
    if stock.chart != none { image(stock.chart.file, alt: stock.chart.alt, width: 100%) },
  )
  for each in (stock.advice, stock.stock) { if each != none { figures(each, bold: 1) } }
  if stock.path != none { figures(stock.path) }
  let other = stock.options
  if other != none {
    figures(other.table, caption: words.other_bags + ": " + other.name, marked: other.advised_row)
  }
  par(quiet(stock.assumptions.join(" ")))
  if stock.past != none { figures(stock.past) }
  decisions(one)
}

// A table for each region would not fit, so each option's figures share one cell.
#let options-across(all) = {
  let names = all.first().rows.map(row => row.first())
  let cell(region, name) = {
    let row = region.rows.find(row => row.first() == name)
    if row != none [#strong(row.at(1)) \ #row.slice(2).filter(text => text != "").join(" · ")]
  }
  table(
    columns: (auto, ..names.map(_ => 1fr)),
    table.header([], ..names.map(strong)),
    ..all.map(region => (region.caption, ..names.map(name => cell(region, name)))).flatten(),
  )
  par(quiet(all.first().head.slice(1).join(" · ")))
}

#let options(one) = {
  population-heading(one, words.options_title)
  if one.options == none { par(quiet(words.options_none)) } else {
    remarks(one.options.remarks)
    par(quiet(one.options.caption))
    let all = one.options.regions
    if all.len() == 1 { figures(all.first()) } else { options-across(all) }
  }
  decisions(one)
}

#let title = {
  heading(text(1.35em, data.title))
  par(quiet[#words.brief. #data.as_of.])
  for failure in data.failures { warning(failure) }
}
#let forecasts = {
  for one in data.populations { forecast(one) }
  v(0.5em)
  par(quiet(if data.populations.len() > 0 [#words.reading #words.fan_key] else { words.nothing }))
}
#let stocks = data.populations.filter(one => one.stock != none)
#let others = data.populations.filter(
  one => one.stock == none and (one.options != none or one.taken.len() > 0),
)

#if stocks.len() > 0 {
  for (position, one) in stocks.enumerate() {
    one-page({
      if position == 0 { title }
      stock(one)
    })
    pagebreak()
  }
  one-page({
    heading(words.forecasts_title)
    forecasts
    for one in others { options(one) }
  })
} else {
  one-page(title + forecasts)
  pagebreak()
  one-page({
    heading(words.options_title)
    for one in others { options(one) }
    if others.len() == 0 { par(words.options_none) }
  })
}
