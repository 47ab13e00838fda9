#import "brief_parts.typ": *

#let simulated = data.banner != ""
#set document(title: if simulated { "[" + words.simulated_label + "] " } + data.title)
#set text(font: ("Libertinus Serif", "DejaVu Sans"), lang: data.language, fill: ink, size: 10pt)
#set par(leading: 0.5em, spacing: 0.7em)
#set block(spacing: 0.7em)
#set list(spacing: 0.6em)
#set page(
  paper: "a4",
  margin: (x: 15mm, top: if simulated { 17mm } else { 14mm }, bottom: 16mm),
  header: if simulated {
    block(width: 100%, fill: amber, inset: 4pt, align(center, text(smallest, strong(data.banner))))
  },
  footer: context text(smallest, fill: grey)[
    #data.as_of. #words.brief_more #h(1fr) #counter(page).display("1 / 1", both: true)
  ],
)
#set table(stroke: (_, y) => (bottom: if y == 0 { 0.7pt + grey } else { 0.4pt + pale }))
#set table.cell(breakable: false)
#show heading: it => block(sticky: true, text(fill: deep, it.body))
// Let a very long name break, so that it cannot run over the next column.
#show regex("\w{16}"): it => it + sym.zws
#show regex("\d[\d.,]*–\d[\d.,]*"): box

#let anchor(kind, position) = label(kind + str(position))
#let page-of(target) = context link(target, str(counter(page).at(target).first()))
#let see(phrase, target) = {
  let (before, after) = phrase.split("{page}")
  quiet(before + page-of(target) + after)
}
#let masthead(above, title, below) = {
  quiet(above)
  block(above: 0.8em, below: 0.8em, title)
  if below != none { quiet(below) }
}

// The first of some layouts that fits the page. If none does, the last runs on, and is never cut.
#let one-page(layouts) = layout(room => {
  let fits(make) = measure(make(), width: room.width).height <= room.height
  let found = layouts.find(fits)
  (if found == none { layouts.last() } else { found })()
})

#let overview(size, charts) = {
  set text(size)
  masthead([#words.brief. #data.as_of.], heading(text(20pt, data.title)), none)
  let rows = data.overview.rows
  let used = range(6).filter(x => x == 0 or rows.any(row => row.cells.at(x).text != "–"))
  let cell(row, x) = {
    let (text: said, note) = row.cells.at(x)
    let alarm = x == 5 and row.warns
    table.cell(fill: if alarm { peach } else if x == 3 { sky }, {
      if alarm { text(fill: vermilion, strong(said)) } else if x in (0, 3) { strong(said) } else { said }
      if note != "" [\ #quiet(note)]
    })
  }
  let name(position, row) = {
    text(fill: deep, strong(row.label))
    if row.simulated and data.banner != words.simulated [\ #quiet(words.simulated_label)]
    if position < data.populations.len() [\ #see(words.on_page, anchor("page", position))]
  }
  table(
    columns: (1.1fr, ..used.map(x => (1.25fr, 1fr, 1.1fr, 1fr, 1.05fr, 0.95fr).at(x))),
    inset: (x: 0.35em, y: 0.55em), align: (_, y) => if y == 0 { bottom } else { top },
    table.header(quiet(data.overview.head.first()), ..used.map(x => quiet(data.overview.head.at(x + 1)))),
    ..rows.enumerate().map(((n, row)) => (name(n, row), ..used.map(x => cell(row, x)))).flatten(),
  )
  par(quiet(words.range_means))
  for failure in data.failures { warning(failure) }
  let drawn = data.populations.filter(one => charts and one.small_chart != none)
  v(0.5em)
  grid(
    columns: (3.4in, 3.4in), column-gutter: 1fr, row-gutter: 1em,
    ..drawn.map(one => text(fill: deep, strong(one.label)) + picture(one.small_chart, 100%)),
  )
}

// `across` sets a long table as lists side by side, and 0 leaves it to the later pages.
// `most` is how many doubts of each weight are given here.
#let decision(position, one, size, across: 1, most: none) = {
  set text(size)
  let later = anchor("figures", position)
  let first(all) = if most == none { all } else { all.slice(0, calc.min(most, all.len())) }
  let more(all) = if all.len() > first(all).len() {
    par(see(words.more_on_page.replace("{n}", str(all.len() - most)), later))
  }
  masthead([#data.title. #words.brief.], heading(level: 2, text(20pt, one.label) + tag(one)), one.when)
  block(
    width: 100%, inset: (x: 0.8em, y: 0.75em), above: 0.9em,
    fill: if one.is_withheld { peach } else { sky },
    stroke: (left: 2.5pt + if one.is_withheld { vermilion } else { blue }),
    text(if one.answer.len() < 220 { 1.3em } else { 1em }, fill: deep, strong(one.answer)),
  )
  if one.alerts.len() > 0 { warning(first(one.alerts).map(par).join() + more(one.alerts)) }
  let how-many = if one.number != "" {
    subheading(one.titles.how_many)
    block(above: 0.9em)[#text(2.4em, fill: deep, strong(one.number)) #h(0.15em) #one.measure]
    par(one.sentences.join(" "))
  }
  if one.chart == none { how-many } else {
    block(above: 1em, grid(columns: (1fr, 4.5in), column-gutter: 1em, how-many, picture(one.chart, 100%)))
  }
  if one.table != none {
    subheading(one.table.caption)
    if across == 1 or one.table.key == none { figures(one.table) } else {
      if across > 0 { key-figures(one.table, across) }
      par(see(words.table_on_page, later))
    }
  }
  let reasons = {
    subheading(one.titles.why)
    one.why.map(par).join()
    subheading(one.titles.doubts)
    if one.doubts.len() > 0 {
      list(marker: text(fill: vermilion, strong("!")), ..first(one.doubts))
      more(one.doubts)
    }
    par(one.assumptions.join(" "))
    if one.hunts.len() > 0 and most != 1 {
      subheading(one.titles.hunts)
      one.hunts.map(par).join()
    }
  }
  if one.map == none { reasons } else {
    block(above: 1.15em, grid(columns: (1fr, 2.9in), column-gutter: 1em, reasons, picture(one.map, 100%)))
  }
}

#let decision-page(position, one) = {
  let layout(..how) = () => decision(position, one, ..how)
  let roomy = (12.5pt, 12pt, 11.5pt, 11pt, 10.5pt, 10pt, 9.5pt)
  let tight = ((2, none), (3, none), (3, 3), (3, 2), (0, none), (0, 2), (0, 1))
  [#metadata(none)#anchor("page", position)]
  one-page((
    ..roomy.map(layout),
    ..tight.map(((across, most)) => layout(9.5pt, across: across, most: most)),
  ))
}

#let behind(position, one) = {
  block(
    width: 100%, above: 2em, stroke: (top: 1.2pt + blue), inset: (top: 0.7em), sticky: true,
    [#heading(level: 2, text(14pt, one.label + ": " + words.behind_title) + tag(one))#anchor("figures", position)],
  )
  // The first page may have had no room for all of these.
  let doubts = one.alerts + one.doubts
  if doubts.len() > 1 {
    subheading(one.titles.doubts)
    list(..doubts)
  }
  if one.table != none and not one.has_advice and one.table.rows.len() > 12 {
    subheading(one.table.caption)
    figures(one.table)
  }
  for section in one.sections {
    subheading(section.title)
    remarks(section.remarks)
    for each in section.tables {
      block(breakable: each.rows.len() > 12, above: 0.9em, {
        if each.caption != "" { block(sticky: true, below: 0.3em, emph(each.caption)) }
        figures(each, gap: 0.3em)
      })
    }
    list(..section.lines)
  }
}

#if data.overview != none {
  let layouts = ((11pt, true), (10pt, true), (11pt, false), (10pt, false), (9.5pt, false))
  one-page(layouts.map(how => () => overview(..how)))
} else if data.populations.len() == 0 {
  masthead([#words.brief. #data.as_of.], heading(text(20pt, data.title)), words.nothing)
  for failure in data.failures { warning(failure) }
}
#for (position, one) in data.populations.enumerate() {
  pagebreak(weak: true)
  decision-page(position, one)
}
#pagebreak(weak: true)
#for (position, one) in data.populations.enumerate() { behind(position, one) }
